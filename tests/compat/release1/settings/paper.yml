format_version: 1
profile: paper
seed: 1
luminosity: 36.1
rule: poisson
trained_masses: [10.0, 50.0, 100.0, 200.0, 300.0, 400.0, 500.0]
masses: [10.0, 15.0, 25.0, 50.0, 75.0, 100.0, 150.0, 200.0, 250.0, 300.0, 350.0, 400.0,
  450.0, 500.0]
met_cuts: [10.0, 100.0]
threshold_min: 0.5
threshold_max: 0.99
threshold_steps: 50
min_background_mc: 10
bump_half_width: 0.1
z_veto_half_width: 8.0
muon_pt_min: 10.0
muon_eta_max: 2.4
jet_pt_min: 25.0
jet_eta_max: 2.4
muon_jet_dr: 0.05
jet_muon_dr: 0.4
pair_mass_min: 4.0
sqrt_s: 13000.0
coupling: 1.0
mpi: false
detector_card: null
background_events: 2250000
signal_events: 320000
test_signal_events: 30000
chunk_events: 10000
adaptation_points: 400000
bias_power: 0.85
workers: null
train_fraction: 0.7
training_replicas: 1
nn_width: 64
nn_layers: 5
nn_dropout: 0.1
nn_learning_rate: 0.0002
nn_batch_size: 64
nn_epochs: 50
nn_patience: 5
gbdt_trees: 1500
gbdt_depth: 11
gbdt_learning_rate: 0.01
gbdt_feature_fraction: 0.8
gbdt_patience: 30
signal_samples: []
background_samples: []
channel: null
dm_mass: 0.0
dm_spin: scalar
dm_charges: [0.0, 1.0, 2.0]
dm_zprime_mass: 200.0
dm_coupling: 0.4
peak_half_width: 0.1
peak_met_min: 100.0
peak_threshold: null
separation_sigma: 3.0
dm_events_fraction: 2.0
fit_luminosity: 3000.0
pseudo_experiments: 1000
side_subsample: 0.5
importance_measure: gain
shap_events: 200
tagged_purity: 0.9
tagged_masses: [10.0, 50.0, 100.0, 200.0]
background_uncertainty: 0.1
luminosity_uncertainty: 0.02
mc_statistics_scale: 1.0
threshold_masses: [20.0, 35.0, 60.0, 68.0, 82.0, 91.0, 110.0, 125.0]
true_signal_fraction: 1.25
parameterized_classifier: gbdt
parameterized_depth: 5
score_bins: 5
smoothing_half_width: 0.2
isolation_max: 0.15
b_jet_veto: true
single_muon_trigger: 27.0
dimuon_trigger: 15.0
signal_k_factor: 1.0
reducible_k_factor: 1.0
reducible_events_fraction: 0.7
reach_luminosities: [36.1, 140.0, 300.0, 3000.0]
explorer_uncertainties: [0.0, 0.05, 0.2, 0.5]
