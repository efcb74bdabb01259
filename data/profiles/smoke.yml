# Every step on very few events: for tests, not for physics.
profile: smoke

shared_showers: 3000
background_events: 8000
signal_events: 900
inclusive_events_fraction: 1.5
test_signal_events: 280
judge_events: 280
chunk_events: 3000
adaptation_points: 36000
reducible_events_fraction: 0.3
tagged_background_fraction: 0.5
true_signal_fraction: 1.25
dm_events_fraction: 2
side_subsample: 0.5

training_replicas: 2
nn_batch_size: 128
nn_epochs: 20
gbdt_trees: 40
gbdt_depth: 5
gbdt_learning_rate: 0.25

threshold_masses: [68, 91]
headline_masses: [1000]
explorer_uncertainties: [0.5]
