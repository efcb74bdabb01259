# What each notebook prints on the frozen set. LMUTAU_BASELINE=1 rewrites this file.
backgrounds:
- wz_fiducial_fb = 31.13986 ± 0.2917892
- top_pairs_2mu = 242024.3 ± 92246.56
- top_pair_pass_rate_3mu = 0.0001909178 ± 0.0001000879
claims:
- events_at_500_gev = 1.590159 ± 0.1564561
- off_shell_share = 0.1316707 ± 0.05260503
- dark_dilution = 0.7493634 ± 0.01571802
- diluted_branching = 0.2500006
cls:
- g_limit_lightest = 0.03759079 ± 0.01484122
- exact_signal_over_5_events = 6.327703
- pyhf_signal_over_30_events = 12.0526 ± 0.01
dark_matter_fit:
- signal_3mu = 0 ± 0
- signal_2mu_on_peak = 0 ± 0
- coverage_95 = 0.95 ± 0.02019633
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
- yield_0 = 1607.711 ± 62.88543
- yield_1 = 249550.9 ± 24183.26
- yield_2 = 18143.74 ± 2126.041
- yield_3 = 47.15466 ± 5.14162
- yield_4 = 1.552088 ± 0.1536909
importance:
- auc_gbdt_baseline = 0.9499967 ± 0.02073969
- auc_gbdt_top9 = 0.951951 ± 0.02355053
- auc_gbdt_top6 = 0.956537 ± 0.01797097
limits_2mu:
- g_limit_z_veto = 1.295549 ± 0.08141422
- g_limit_bump_hunt = 0.8516689 ± 0.0776452
- g_limit_nn = 1.034763 ± 0.3218763
- g_limit_gbdt = 0.8232201 ± 0.2379065
limits_3mu:
- g_limit_z_veto = 0.8562791 ± 0.05135008
- g_limit_bump_hunt = 0.5809097 ± 0.05119877
- g_limit_nn = 0.8275365 ± 0.2596208
- g_limit_gbdt = 1.027805 ± 0.3246355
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
- efficiency = 0.7327327 ± 0.02425066
- sigma_limit_fb_z_veto = 1.186487 ± 0.1092537
- sigma_limit_fb_bump_hunt = 0.4677422 ± 0.1319348
peak_ratio:
- br_invisible = 0.5
- ratio_signal = 2.074866 ± 0.8066249
- change_signal = -1.012556 ± 0.5490626
- signal_on_peak_fb = 0.08870938 ± 0.01850965
primer:
- auc_gbdt = 0.9632953 ± 0.01856849
reach:
- excluded_lightest = 0.007486734 ± 0.003538068
- discovered_lightest = 0.01236017 ± 0.005639468
side_studies:
- auc_gbdt_signed = 0.9558934 ± 0.02118928
- auc_gbdt_no_cut = 0.9596776 ± 0.015359
- auc_gbdt_hardest_cut = 0.9753264 ± 0.01273638
simulation:
- sm_3mu = 49.82485 ± 0.9847814
- sm_2mu2nu = 524.7602 ± 6.082535
- zp_3mu_m200_g1 = 1.548291 ± 0.01184847
- background_fb = 46.67716 ± 1.799524
stronger_search:
- g_limit_lightest = 0.002494137 ± 0.0002902448
- mean_ratio_to_paper = 0.4080818 ± 0.129807
- closure = 1.098395 ± 0.1572068
summary:
- ratio_to_paper = 0.4080818 ± 0.129807
- excluded = 0.215992 ± 0.0991473
training:
- auc_nn_met10 = 0.9392934 ± 0.02753754
- auc_gbdt_met10 = 0.9632953 ± 0.02753754
- auc_nn_met100 = 0.9703889 ± 0.02753754
- auc_gbdt_met100 = 0.9862467 ± 0.02753754
- background_share = 0.5217224 ± 0.0237227
true_coupling:
- g_limit_lightest = 0.0117717 ± 0.003237526
- mean_ratio_to_scaling = 1.085687 ± 0.1052372
