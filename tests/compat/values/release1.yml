# What each notebook prints on the frozen set. LMUTAU_BASELINE=1 rewrites this file.
backgrounds:
- wz_fiducial_fb = 31.13986 ± 0.2917892
- top_pairs_2mu = 320284.3 ± 128716.8
- top_pair_pass_rate_3mu = 0.0001316084 ± 3.386456e-05
claims:
- events_at_500_gev = 1.4478 ± 0.1590046
- off_shell_share = 0.1416304 ± 0.0543855
- dark_dilution = 0.7522458 ± 0.01945306
- diluted_branching = 0.2500006
cls:
- g_limit_lightest = 0.01808839 ± 0.01005125
- exact_signal_over_5_events = 6.327703
- pyhf_signal_over_30_events = 12.0526 ± 0.01
dark_matter_fit:
- signal_3mu = 3.457222 ± 3.457222
- signal_2mu_on_peak = 0 ± 0
- coverage_95 = 0.97 ± 0.01810109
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
- yield_0 = 1525.223 ± 56.76997
- yield_1 = 243259.6 ± 21270.49
- yield_2 = 17310.54 ± 2000.644
- yield_3 = 61.63506 ± 5.467429
- yield_4 = 1.4478 ± 0.1590046
importance:
- auc_gbdt_baseline = 0.9817824 ± 0.007639749
- auc_gbdt_top9 = 0.9837817 ± 0.005981146
- auc_gbdt_top6 = 0.9820618 ± 0.005453749
limits_2mu:
- g_limit_z_veto = 1.335608 ± 0.07567452
- g_limit_bump_hunt = 0.932915 ± 0.08590915
- g_limit_nn = 1.536239 ± 0.4505939
- g_limit_gbdt = 0.6921127 ± 0.2933949
limits_3mu:
- g_limit_z_veto = 0.7461441 ± 0.03562667
- g_limit_bump_hunt = 0.5095666 ± 0.03106525
- g_limit_nn = 0.6806286 ± 0.1995743
- g_limit_gbdt = 0.5692743 ± 0.1052007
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
- efficiency = 0.7404372 ± 0.02291526
- sigma_limit_fb_z_veto = 1.177642 ± 0.1034525
- sigma_limit_fb_bump_hunt = 0.4418418 ± 0.1218218
peak_ratio:
- br_invisible = 0.5
- ratio_signal = 1.561816 ± 0.4195359
- change_signal = -0.4508706 ± 0.2251109
- signal_on_peak_fb = 0.1301792 ± 0.02040942
primer:
- auc_gbdt = 0.9835841 ± 0.00645307
reach:
- excluded_lightest = 0.01004814 ± 0.001879627
- discovered_lightest = 0.01609573 ± 0.003104968
side_studies:
- auc_gbdt_signed = 0.983019 ± 0.006566186
- auc_gbdt_no_cut = 0.9815101 ± 0.005682845
- auc_gbdt_hardest_cut = 0.9536722 ± 0.01869754
simulation:
- sm_3mu = 49.82485 ± 0.9847814
- sm_2mu2nu = 524.7602 ± 6.082535
- zp_3mu_m200_g1 = 1.548291 ± 0.01184847
- background_fb = 43.69168 ± 1.581048
stronger_search:
- g_limit_lightest = 0.002879961 ± 0.0007812258
- mean_ratio_to_paper = 0.1376124 ± 0.05041802
- closure = 1.008186 ± 0.1241619
summary:
- ratio_to_paper = 0.1376124 ± 0.05041802
- excluded = 0.1027252 ± 0.03318125
training:
- auc_nn_met10 = 0.9236839 ± 0.09523774
- auc_gbdt_met10 = 0.9835841 ± 0.09523774
- auc_nn_met100 = 0.9329441 ± 0.09523774
- auc_gbdt_met100 = 0.9466299 ± 0.09523774
- background_share = 0.4550008 ± 0.02424133
true_coupling:
- g_limit_lightest = 0.02764358 ± 0.01553345
- mean_ratio_to_scaling = 0.8086125 ± 0.2908334
