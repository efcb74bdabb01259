# The parameters of each notebook.
backgrounds.ipynb: [profile, config, out, luminosity, rule, masses, met_cuts, isolation_max, b_jet_veto,
  single_muon_trigger, dimuon_trigger, signal_k_factor, reducible_k_factor, reducible_events_fraction]
claims.ipynb: [profile, config, out, importance_measure, side_subsample, separation_sigma, luminosity,
  rule]
cls.ipynb: [profile, config, out, luminosity, masses, background_uncertainty, luminosity_uncertainty,
  mc_statistics_scale]
dark_matter_fit.ipynb: [profile, config, out, dm_zprime_mass, dm_coupling, dm_charges, dm_mass, dm_spin,
  peak_half_width, peak_met_min, peak_threshold, separation_sigma, fit_luminosity, background_uncertainty,
  pseudo_experiments, dm_events_fraction]
features.ipynb: [profile, config, out, channel, luminosity, masses, met_cuts, muon_pt_min, muon_eta_max,
  jet_pt_min, jet_eta_max, muon_jet_dr, jet_muon_dr, pair_mass_min]
importance.ipynb: [profile, config, out, importance_measure, side_subsample, shap_events, met_cuts,
  masses, luminosity, rule]
limits_2mu.ipynb: [profile, config, out, channel, luminosity, rule, masses, trained_masses, met_cuts,
  coupling, threshold_min, threshold_max, min_background_mc, bump_half_width, z_veto_half_width]
limits_3mu.ipynb: [profile, config, out, channel, luminosity, rule, masses, trained_masses, met_cuts,
  coupling, threshold_min, threshold_max, min_background_mc, bump_half_width, z_veto_half_width]
model.ipynb: [profile, config, out, coupling, masses, dm_zprime_mass, dm_charges, dm_mass, dm_spin]
own_events.ipynb: [profile, config, out, seed, luminosity, rule]
peak_ratio.ipynb: [profile, config, out, dm_zprime_mass, dm_coupling, dm_charges, dm_mass, dm_spin,
  peak_half_width, peak_met_min, peak_threshold, separation_sigma, dm_events_fraction]
primer.ipynb: [profile, config, out, met_cuts, gbdt_depth, gbdt_learning_rate, nn_layers, nn_width]
reach.ipynb: [profile, config, out, reach_luminosities, background_uncertainty, luminosity_uncertainty,
  explorer_uncertainties, masses, threshold_masses]
side_studies.ipynb: [profile, config, out, side_subsample, tagged_purity, tagged_masses, met_cuts,
  masses, luminosity, rule]
simulation.ipynb: [profile, config, out, seed, coupling, mpi, detector_card, background_events, signal_events,
  adaptation_points]
stronger_search.ipynb: [profile, config, out, luminosity, masses, threshold_masses, true_signal_fraction,
  parameterized_classifier, parameterized_depth, score_bins, smoothing_half_width, min_background_mc,
  background_uncertainty]
summary.ipynb: [profile, config, out]
training.ipynb: [profile, config, out, channel, seed, trained_masses, met_cuts, train_fraction, training_replicas,
  nn_layers, nn_width, nn_epochs, gbdt_trees, gbdt_depth]
true_coupling.ipynb: [profile, config, out, luminosity, masses, coupling, true_signal_fraction]
