# The columns of each table in results/ of a smoke book.
against_atlas.csv: [mass, ratio, ratio_error, all_muons, all_muons_error, hard_muons, hard_muons_error,
  off_shell, off_shell_error]
auc.csv: [channel, met_min, classifier, features, auc, auc_error]
auc_2mu.csv: [channel, met_min, classifier, features, auc, auc_error]
auc_compared.csv: [channel, met_min, classifier, features, auc, auc_error, recorded, recorded_error,
  paper]
background_yields.csv: [channel, met_min, background, cut, events, events_error, simulated,
  upper_bound]
best_limits_3mu.csv: [channel, met_min, method, features, rule, luminosity, mass, background_uncertainty,
  simulated_coupling, sample, trained, g_limit, g_error, s95, n_signal, n_signal_error, n_background,
  n_background_error, n_background_mc, threshold, signal_efficiency, status, perturbative]
claims.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict, finding, reason]
claims_auc.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict, agreement, finding]
claims_dark_matter.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict, agreement, finding]
claims_doubts.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict, agreement, finding]
claims_features.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict, agreement, finding]
claims_limits.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict, agreement, finding]
claims_rankings.csv: [ranking, split_count, split_count_error, gain, gain_error]
claims_samples.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict, agreement, finding]
claims_trident.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict, agreement, finding]
claims_variants.csv: [quantity, stated, accepted, ours, ours_error, verdict, recorded, recorded_error,
  recorded_verdict, agreement, finding]
cls_methods.csv: [background, nuisances, closed_form, poisson, toys, asymptotic, pyhf]
cls_nuisances.csv: [channel, step, ratio, ratio_error, largest]
cms_check.csv: [region, observed, published, published_error, source, predicted, predicted_error]
cross_section_limits.csv: [luminosity, mass, sigma_br_fb, sigma_br_fb_error, efficiency, efficiency_error,
  peak_efficiency, peak_efficiency_error, share, share_error, width_over_mass]
cross_sections.csv: [id, process, part, source, ours_fb, ours_fb_error, reference_fb, reference_fb_error,
  ratio, ratio_error]
cut_flows.csv: [sample, cut, events, sigma_fb, efficiency]
dark_fit_coverage.csv: [dm_charge, level, asymptotic, coverage, coverage_error]
dark_fit_intervals.csv: [dm_charge, coupling_low, coupling_high, br_invisible, br_low, br_high]
dark_fit_luminosity.csv: [method, background_uncertainty, luminosity, luminosity_error]
dark_fit_yields.csv: [bin, Background, Background_error, 'Signal, charge 0', 'Signal, charge
    0_error', 'Signal, charge 1', 'Signal, charge 1_error', 'Signal, charge 2', 'Signal, charge
    2_error', Top pairs in it, Top pairs in it_error]
data_chi_squared.csv: [observable, bins, chi2]
data_comparison.csv: [region, observable, low, high, source, luminosity, observed, predicted,
  predicted_error, mc_error, fakes, unscaled, scale, scale_error, observed_error, uncorrected,
  uncorrected_error, published, published_error]
data_regions.csv: [region, observable, low, high, source, luminosity, observed, predicted, predicted_error,
  mc_error, fakes, unscaled, scale, scale_error]
event_sets.csv: [met_min, train, selection, test, background_share, background_share_error,
  paper_share, paper_events]
fake_factors.csv: [background, open_data, open_data_error, soft, soft_error, on_z, on_z_error,
  hard_factor, soft_factor, uncertainty]
gains_over_cms.csv: [search, gain, gain_error]
headline.csv: [mass, network, network_error, peak_fit, peak_fit_error, cms, cms_error, trident]
importance.csv: [channel, met_min, features, feature, split_count, gain, total_gain, shap, split_count_error,
  gain_error, total_gain_error, shap_error]
importance_ratios.csv: [method, met_min, features, ratio, ratio_error, masses, auc, auc_error]
importance_without_top.csv: [channel, met_min, features, feature, split_count, gain, total_gain,
  shap, split_count_error, gain_error, total_gain_error, shap_error]
interference.csv: [mass, coupling, ratio, ratio_error]
k_factors.csv: [process, leading_order, leading_order_error, nnlo, k_factor, k_factor_error]
limits.csv: [channel, met_min, method, features, rule, luminosity, mass, background_uncertainty,
  simulated_coupling, sample, trained, g_limit, g_error, s95, n_signal, n_signal_error, n_background,
  n_background_error, n_background_mc, threshold, signal_efficiency, status, perturbative, g_minus_2sigma,
  g_minus_1sigma, g_plus_1sigma, g_plus_2sigma, fakes_bound]
matrix_elements.csv: [process, diagrams, values, largest_difference]
new_ground.csv: [rule, luminosity, masses, ranges]
observed_limits.csv: [search, luminosity, mass, g_observed, g_expected, g_error, g_minus_2sigma,
  g_minus_1sigma, g_plus_1sigma, g_plus_2sigma, p_local, p_global, n_observed, n_background,
  perturbative, status, recorded]
own_limits.csv: [sample, met_min, method, sigma_limit_fb, sigma_limit_fb_error, n_background,
  n_background_error, status]
own_scores.csv: [met, m_mumu_1, event, weight, score_gbdt_met10, score_nn_met10]
paper_conditions.csv: [quantity, without, without_error, with, with_error, paper]
peak_ratio.csv: [dm_charge, br_mumu, br_invisible, ratio_signal, ratio_signal_error, ratio_total,
  ratio_total_error, change_signal, change_signal_error, change_total, change_total_error, threshold]
peak_ratio_couplings.csv: [events, coupling, ratio, ratio_error, relative, relative_error]
peak_ratio_published.csv: [dm_charge, br_mumu, br_invisible, ratio_signal, ratio_total]
peak_ratio_scaled.csv: [dm_charge, ratio_signal, ratio_signal_error, ratio_total, ratio_total_error]
peak_ratio_separating.csv: [dm_charge, br_mumu, br_invisible, ratio_signal, ratio_signal_error,
  ratio_total, ratio_total_error, change_signal, change_signal_error, change_total, change_total_error,
  threshold]
peak_ratio_thresholds.csv: [threshold, dm_charge, ratio_signal, ratio_signal_error, ratio_total,
  ratio_total_error, luminosity, luminosity_error, n_background_mc]
peak_trainings.csv: [choice, threshold, ratio_signal, ratio_signal_error, ratio_total, ratio_total_error,
  background_fb, background_fb_error, luminosity, luminosity_error]
peak_yields.csv: [events, peak, sigma_fb, sigma_fb_error]
primer_boosting.csv: [trees, auc, auc_error]
processes_2mu.csv: [sample, met_min, process, share, share_error]
reach.csv: [channel, met_min, method, features, rule, luminosity, mass, background_uncertainty,
  simulated_coupling, g_limit, g_error, n_signal, n_signal_error, n_background, n_background_error,
  n_background_mc, status, perturbative, g_minus_2sigma, g_minus_1sigma, g_plus_1sigma, g_plus_2sigma,
  fakes_bound]
reach_grid.csv: [background_uncertainty, luminosity, mass, g_limit]
reach_idealised.csv: [channel, met_min, method, features, rule, luminosity, mass, background_uncertainty,
  simulated_coupling, g_limit, g_error, n_signal, n_signal_error, n_background, n_background_error,
  n_background_mc, status, perturbative, g_minus_2sigma, g_minus_1sigma, g_plus_1sigma, g_plus_2sigma]
realistic_limit_changes.csv: [channel, met_min, step, ratio, ratio_error, masses_with_too_few_events]
reducible_samples.csv: [channel, group, process, sigma_fb, events, event_weight_fb, passing_fb,
  passing_fb_error, effective]
sample_sizes.csv: [sample, showered, preselected, effective, sigma_fb, sigma_fb_error]
shared_shower_limits.csv: [sample, classifier, g_shared, g_shared_error, g_own, g_own_error,
  ratio, ratio_error]
shared_showers.csv: [sample, yield_ratio, yield_ratio_error, met_ratio, met_ratio_error, auc,
  auc_error]
side_ratios.csv: [method, met_min, features, ratio, ratio_error, masses, auc, auc_error]
side_tagging.csv: [mass, efficiency, efficiency_error, purity, purity_error]
stronger_gains.csv: [method, ratio, ratio_error, light, light_error, heavy, heavy_error, largest,
  masses]
true_yields.csv: [mass, coupling, ratio, ratio_error]
widths.csv: [dm_charge, mass, width, br_mu, br_tau, br_neutrinos, br_dm, g_max]
wz_chi_squared.csv: [observable, bins, chi2_before, chi2_after]
yardstick_limits.csv: [mass, yardstick, 'inside, at mZ', 'inside, at mZ_error', inside, inside_error,
  all, all_error]
yardstick_yields.csv: [yield, origin, events, events_error]
yields.csv: [sample, met_min, events, events_error, simulated]
