# What each notebook prints on the frozen set. LMUTAU_BASELINE=1 rewrites this file.
backgrounds:
- wz_fiducial_fb = 31.13986 ± 0.2917892
- top_pairs_2mu = 242024.3 ± 92246.56
- top_pair_pass_rate_3mu = 0.0002348212 ± 9.187485e-05
claims:
- events_at_500_gev = 1.569088 ± 0.1675054
- off_shell_share = 0.11 ± 0.04955298
- dark_dilution = 0.7589476 ± 0.01678166
- diluted_branching = 0.2500006
cls:
- g_limit_lightest = 0.04564845 ± 0.01402287
- exact_signal_over_5_events = 6.327703
- pyhf_signal_over_30_events = 12.0526 ± 0.01
dark_matter_fit:
- signal_3mu = 138.3339 ± 104.2052
- signal_2mu_on_peak = 0 ± 0
- coverage_95 = 0.98 ± 0.0192601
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
- yield_0 = 1624.456 ± 61.09217
- yield_1 = 222473 ± 22004.9
- yield_2 = 16587.87 ± 2465.52
- yield_3 = 46.37554 ± 5.042418
- yield_4 = 1.505752 ± 0.1655243
importance:
- auc_gbdt_baseline = 0.9686578 ± 0.01216308
- auc_gbdt_top9 = 0.9687286 ± 0.03463231
- auc_gbdt_top6 = 0.9652902 ± 0.015362
limits_2mu:
- g_limit_z_veto = 1.295737 ± 0.07939097
- g_limit_bump_hunt = 0.8549102 ± 0.07492115
- g_limit_nn = 1.091832 ± 0.2293157
- g_limit_gbdt = 0.8241834 ± 0.2266477
limits_3mu:
- g_limit_z_veto = 0.8572916 ± 0.05080016
- g_limit_bump_hunt = 0.5965806 ± 0.05196004
- g_limit_nn = 0.6206137 ± 0.1402294
- g_limit_gbdt = 0.6526297 ± 0.1586623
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
- ratio_signal = 1.143879 ± 0.43775
- change_signal = -0.29659 ± 0.2061327
- signal_on_peak_fb = 0.07750897 ± 0.0214094
primer:
- auc_gbdt = 0.9763109 ± 0.02696655
reach:
- excluded_lightest = 0.009795234 ± 0.00250148
- discovered_lightest = 0.01466098 ± 0.004426014
side_studies:
- auc_gbdt_signed = 0.9518484 ± 0.02435024
- auc_gbdt_no_cut = 0.95517 ± 0.0221137
- auc_gbdt_hardest_cut = 0.9655451 ± 0.01993512
simulation:
- sm_3mu = 49.82485 ± 0.9847814
- sm_2mu2nu = 524.7602 ± 6.082535
- zp_3mu_m200_g1 = 1.548291 ± 0.01184847
- background_fb = 47.03088 ± 1.767913
stronger_search:
- g_limit_lightest = 0.002299154 ± 0.0004760661
- mean_ratio_to_paper = 0.251415 ± 0.04310167
- closure = 1.151701 ± 0.2028536
summary:
- ratio_to_paper = 0.251415 ± 0.04310167
- excluded = 0.1494543 ± 0.04571371
training:
- auc_nn_met10 = 0.9090282 ± 0.03529475
- auc_gbdt_met10 = 0.9763109 ± 0.03529475
- auc_nn_met100 = 0.918925 ± 0.03529475
- auc_gbdt_met100 = 0.9933712 ± 0.03529475
- background_share = 0.5285522 ± 0.02554304
true_coupling:
- g_limit_lightest = inf ± nan
- mean_ratio_to_scaling = 0.9254745 ± 0.1731025
