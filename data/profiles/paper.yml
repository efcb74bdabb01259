# The sample sizes and hyperparameters of the paper: about 2.5 million events pass the 3-muon
# preselection. The paper trains on 90% of them; we keep 30% back for thresholds and results.
profile: paper

shared_showers: 120000
background_events: 4000000
signal_events: 350000
test_signal_events: 60000
chunk_events: 10000
adaptation_points: 400000

train_fraction: 0.7
training_replicas: 1
side_subsample: 0.5
nn_learning_rate: 0.0002
nn_batch_size: 64
nn_epochs: 50
gbdt_trees: 1500
gbdt_depth: 11
gbdt_learning_rate: 0.01
