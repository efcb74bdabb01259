# What each notebook prints on the frozen set. LMUTAU_BASELINE=1 rewrites this file.
backgrounds:
- wz_fiducial_fb = 31.13986 ± 0.2917892
- top_pairs_2mu = 246690 ± 92182.7
- top_pair_pass_rate_3mu = 0.0001905264 ± 4.865131e-05
claims:
- events_at_500_gev = 1.515165 ± 0.1569813
- off_shell_share = 0.1540707 ± 0.05905697
- dark_dilution = 0.7430114 ± 0.01813664
- diluted_branching = 0.2500006
cls:
- g_limit_lightest = 0.0169935 ± 0.002921473
- exact_signal_over_5_events = 6.327703
- pyhf_signal_over_30_events = 12.0526 ± 0.01
dark_matter_fit:
- signal_3mu = 159.7402 ± 159.7402
- signal_2mu_on_peak = 0 ± 0
- coverage_95 = 0.95 ± 0.02059769
features:
- probe_3mu_met10_events = 1269
- probe_3mu_met10_with_jet = 909
- probe_3mu_met10_feature_sum = 1475681
- probe_3mu_met100_events = 1179
- probe_3mu_met100_with_jet = 819
- probe_3mu_met100_feature_sum = 1387207
- probe_2mu_met10_events = 190
- probe_2mu_met10_with_jet = 190
- probe_2mu_met10_feature_sum = 187490
- probe_2mu_met100_events = 190
- probe_2mu_met100_with_jet = 190
- probe_2mu_met100_feature_sum = 187490
- yield_0 = 1496.869 ± 53.92729
- yield_1 = 251294 ± 26770.11
- yield_2 = 19598.9 ± 2184.928
- yield_3 = 55.68563 ± 5.320213
- yield_4 = 1.501464 ± 0.1563822
importance:
- auc_gbdt_baseline = 0.9882695 ± 0.004405935
- auc_gbdt_top9 = 0.991817 ± 0.00378763
- auc_gbdt_top6 = 0.9901183 ± 0.004296722
limits_2mu:
- g_limit_z_veto = 1.310592 ± 0.07668152
- g_limit_bump_hunt = 0.9312017 ± 0.08632395
- g_limit_nn = 1.086593 ± 0.1798392
- g_limit_gbdt = 1.014772 ± 0.2226133
limits_3mu:
- g_limit_z_veto = 0.7773207 ± 0.04007446
- g_limit_bump_hunt = 0.5122141 ± 0.03652982
- g_limit_nn = 0.5151945 ± 0.1164323
- g_limit_gbdt = 0.6508738 ± 0.1817632
model:
- br_mu = 0.3333333
- br_tau = 0.3333333
- br_neutrinos = 0.3333333
- br_dm = 0
- dark_br_mu = 0.25
- dark_br_tau = 0.25
- dark_br_neutrinos = 0.25
- dark_br_dm = 0.25
- light_br_mu = 0.2852458
- light_br_tau = 0.2834624
- light_br_neutrinos = 0.2852459
- light_br_dm = 0.1460459
- width = 15.91549
- g_trident = 0.3666457
- g_favoured = 0.7579037
own_events:
- efficiency = 0.7540984 ± 0.02250889
- sigma_limit_fb_z_veto = 1.122379 ± 0.09988478
- sigma_limit_fb_bump_hunt = 0.4514147 ± 0.07119946
peak_ratio:
- br_invisible = 0.5
- ratio_signal = 1.167059 ± 0.3180429
- change_signal = -0.3359352 ± 0.1638116
- signal_on_peak_fb = 0.09570697 ± 0.01530455
primer:
- auc_gbdt = 0.9919196 ± 0.002680079
reach:
- excluded_lightest = 0.01036945 ± 0.003076117
- discovered_lightest = 0.01652583 ± 0.00498221
side_studies:
- auc_gbdt_signed = 0.9882286 ± 0.004342295
- auc_gbdt_no_cut = 0.9840941 ± 0.006182664
- auc_gbdt_hardest_cut = 0.9796758 ± 0.0123119
simulation:
- sm_3mu = 49.82485 ± 0.9847814
- sm_2mu2nu = 524.7602 ± 6.082535
- zp_3mu_m200_g1 = 1.548291 ± 0.01184847
- background_fb = 43.36751 ± 1.544965
stronger_search:
- g_limit_lightest = 0.003938941 ± 0.001460248
- mean_ratio_to_paper = 0.3666992 ± 0.1719077
- closure = 1.008433 ± 0.1341228
summary:
- ratio_to_paper = 0.3666992 ± 0.1719077
- excluded = 0.1116508 ± 0.03205348
training:
- auc_nn_met10 = 0.9078406 ± 0.03480757
- auc_gbdt_met10 = 0.9919196 ± 0.03480757
- auc_nn_met100 = 0.9614644 ± 0.03480757
- auc_gbdt_met100 = 0.9763222 ± 0.03480757
- background_share = 0.4755402 ± 0.02509037
true_coupling:
- g_limit_lightest = inf ± nan
- mean_ratio_to_scaling = 0.8980515 ± 0.424062
