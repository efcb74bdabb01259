# The sample sizes and hyperparameters of the paper: about 2.5 million events pass the 3-muon
# preselection, and 90% of them are for training. The paper's other 10% is one set, and ours is two.
profile: paper

shared_showers: 72000
background_events: 2230000
signal_events: 336000
test_signal_events: 34000
chunk_events: 10000
adaptation_points: 400000
reducible_events_fraction: 0.1
tagged_background_fraction: 0.6

train_fraction: 0.9
training_replicas: 2
side_subsample: 1
shap_events: 20
nn_learning_rate: 0.0002
nn_batch_size: 64
nn_epochs: 50
nn_min_gain: 0
nn_rotations: false
nn_emphasis: false
gbdt_trees: 1500
gbdt_depth: 11
gbdt_learning_rate: 0.01
gbdt_patience: 30
