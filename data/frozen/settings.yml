# The settings of the regression test. The archives beside this file hold what they simulate and
# train: our own events after the detector, and classifiers. `make freeze` makes them anew.
profile: smoke
workers: 0

masses: [10, 50, 200, 500]
trained_masses: [10, 200, 500]
threshold_masses: [91]
headline_masses: []
tagged_masses: [10, 200]
reach_luminosities: [36.1, 3000]

background_events: 2000
signal_events: 240
test_signal_events: 130
inclusive_events_fraction: 1.5
tagged_background_fraction: 0.5
judge_events: 100
chunk_events: 5000
true_signal_fraction: 1.4
reducible_events_fraction: 0.3
pseudo_experiments: 100

# So few events need lower thresholds, and small classifiers.
threshold_min: 0.1
min_background_mc: 3
side_subsample: 0.8
nn_width: 12
nn_layers: 2
nn_learning_rate: 0.01
nn_batch_size: 64
gbdt_trees: 20
gbdt_depth: 3
parameterized_depth: 3
shap_events: 100
