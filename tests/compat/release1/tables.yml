# The columns of each table in results/ of a smoke book.
auc.csv: [channel, met_min, classifier, features, auc, auc_error]
auc_2mu.csv: [channel, met_min, classifier, features, auc, auc_error]
auc_compared.csv: [channel, met_min, classifier, features, auc, auc_error, recorded, recorded_error,
  paper]
background_yields.csv: [channel, met_min, background, cut, events, events_error, simulated,
  upper_bound]
best_limits_3mu.csv: [channel, met_min, method, features, rule, luminosity, mass, g_limit, g_error,
  s95, n_signal, n_signal_error, n_background, n_background_error, n_background_mc, threshold,
  signal_efficiency, status, perturbative, trained, sample]
claims.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict]
claims_auc.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict]
claims_dark_matter.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict]
claims_doubts.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict]
claims_features.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict]
claims_limits.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict]
claims_rankings.csv: [ranking, split_count, split_count_error, gain, gain_error]
claims_samples.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict]
claims_variants.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict]
cls_methods.csv: [background, nuisances, closed_form, poisson, toys, asymptotic, pyhf]
cls_nuisances.csv: [channel, step, ratio, ratio_error, largest]
cross_sections.csv: [id, process, part, source, ours_fb, ours_fb_error, reference_fb, reference_fb_error,
  ratio, ratio_error]
cut_flows.csv: [sample, cut, events, sigma_fb, efficiency]
dark_fit_coverage.csv: [dm_charge, level, asymptotic, coverage, coverage_error]
dark_fit_luminosity.csv: [method, background_uncertainty, luminosity, luminosity_error]
dark_fit_yields.csv: [bin, Background, Background_error, 'Signal, charge 0', 'Signal, charge
    0_error', 'Signal, charge 1', 'Signal, charge 1_error', 'Signal, charge 2', 'Signal, charge
    2_error']
event_sets.csv: [met_min, train, selection, test, background_share, background_share_error,
  paper_share, paper_events]
importance.csv: [channel, met_min, features, feature, split_count, gain, total_gain, shap, split_count_error,
  gain_error, total_gain_error, shap_error]
importance_ratios.csv: [method, met_min, features, ratio, ratio_error, masses, auc, auc_error]
importance_without_top.csv: [channel, met_min, features, feature, split_count, gain, total_gain,
  shap, split_count_error, gain_error, total_gain_error, shap_error]
interference.csv: [mass, coupling, ratio, ratio_error]
limits.csv: [channel, met_min, method, features, rule, luminosity, mass, g_limit, g_error, s95,
  n_signal, n_signal_error, n_background, n_background_error, n_background_mc, threshold, signal_efficiency,
  status, perturbative, trained, sample, background_uncertainty, g_minus_2sigma, g_minus_1sigma,
  g_plus_1sigma, g_plus_2sigma, simulated_coupling]
matrix_elements.csv: [process, diagrams, values, largest_difference]
new_ground.csv: [rule, luminosity, masses, ranges]
own_limits.csv: [sample, met_min, method, sigma_limit_fb, sigma_limit_fb_error, n_background,
  n_background_error, status]
own_scores.csv: [met, m_mumu_1, event, weight, score_gbdt_met10, score_nn_met10]
peak_ratio.csv: [dm_charge, br_mumu, br_invisible, ratio_signal, ratio_signal_error, ratio_total,
  ratio_total_error, change_signal, change_signal_error, change_total, change_total_error, threshold]
peak_ratio_published.csv: [dm_charge, br_mumu, br_invisible, ratio_signal, ratio_total]
peak_ratio_scaled.csv: [dm_charge, ratio_signal, ratio_signal_error, ratio_total, ratio_total_error]
processes_2mu.csv: [sample, met_min, process, share, share_error]
reach.csv: [channel, met_min, method, features, rule, luminosity, mass, background_uncertainty,
  g_limit, g_error, g_minus_2sigma, g_minus_1sigma, g_plus_1sigma, g_plus_2sigma, simulated_coupling,
  n_signal, n_background, n_background_mc, perturbative, status]
reach_grid.csv: [background_uncertainty, luminosity, mass, g_limit]
realistic_limit_changes.csv: [channel, met_min, step, ratio, ratio_error, masses_with_too_few_events]
reducible_samples.csv: [group, process, sigma_fb, events, event_weight_fb]
sample_sizes.csv: [sample, showered, preselected, effective, sigma_fb, sigma_fb_error]
side_ratios.csv: [method, met_min, features, ratio, ratio_error, masses, auc, auc_error]
side_tagging.csv: [mass, efficiency, efficiency_error, purity, purity_error]
stronger_gains.csv: [method, ratio, ratio_error, largest, masses]
widths.csv: [dm_charge, mass, width, br_mu, br_tau, br_neutrinos, br_dm, g_max]
yardstick_limits.csv: [mass, yardstick, 'inside, at mZ', 'inside, at mZ_error', inside, inside_error,
  all, all_error]
yardstick_yields.csv: [yield, origin, events, events_error]
yields.csv: [sample, met_min, events, events_error, simulated]
