# What each notebook prints on the frozen set. LMUTAU_BASELINE=1 rewrites this file.
backgrounds:
- cost_3mu = nan ± nan
- cost_2mu = nan ± nan
- too_few = 26 of 64
claims:
- reproduced = 1
- assumed = 6
- partly = 8
- not_reproduced = 3
- untestable = 8
- errors = 0
- findings = 26
- rounded = 0.2
- alike = 0.1
- missing = 2
- changed = This run changes masses, trained_masses, so only the recorded run judges the paper.
- recorded_run = The recorded run was not made by this build, but by “lmutau record --profile paper --part side_studies --out build/paper”, part by part. It holds the 3μ search, the 2μ search, the peak ratio, two side studies. Its training samples have 2,851,343 events in 2μ and 2,731,478 events in 3μ, of which 90% are for training. Each main classifier was trained 2 times, with the paper's hyperparameters. As in the paper, the 2μ limits are the network's alone.
- recorded = 0.5538061 ± 0.1223295
- paper_reach = beats the trident bound at 10–350 GeV, and is at most 23% weaker at the other masses
- heavy_events = 1.569088 ± 0.1675054
- best_case = 1.381745 ± 0.07375297
- off_shell_share = 0.11 ± 0.04955298
- off_shell_power = 3.990246
- luminosity_gain = 1.534434 ± 0.09837937
- ratio_change = 0.5357159 ± 0.181957
- dilution = 0.7589476 ± 0.01678166
- three_b = 0.7500018
- optimism = 1.119626 ± 0.1312828
cls:
- cost = 1.478515 ± 0.03174319
- shortfall = 5.551115e-16
dark_matter_fit:
- threshold_3mu = 0.2689414
- threshold_2mu = 0.01798621
- empty_bins = 1
- 'dark_decays = '
- coverage = No region covers significantly less than it claims.
- needed = 24131.71 ± 21652.92
data_comparison:
- slope = 6.9
- origin = The counts and limits from data are recorded ones, from 10.064 fb⁻¹ of ATLAS's open data with muons above 20 GeV.
- scale = 0.9873028 ± 0.09465914
- predicted = 72.88572 ± 18.5353
- observed = 68
- over_cms = 1.598396 ± 0.3564149
features:
- searched = 3μ
- 'warnings = '
- background_yield = 1624.456 ± 61.09217
- feature_count = 54
- mu0_e = 239320.2
- mu0_px = 85927.55
- mu0_py = 83748.77
- mu0_pz = 177971
- mu0_phi = 1907.045
- mu0_eta = 1194.796
- mu0_pt = 133249.8
- mu0_mt = 166207.5
- mu1_e = 152244.7
- mu1_px = 52396.41
- mu1_py = 53322.84
- mu1_pz = 116247.8
- mu1_phi = 1856.833
- mu1_eta = 1233.917
- mu1_pt = 82114.55
- mu1_mt = 89405.08
- mu2_e = 74057.12
- mu2_px = 25447.3
- mu2_py = 26488.78
- mu2_pz = 55398.52
- mu2_phi = 1893.658
- mu2_eta = 1182.704
- mu2_pt = 40781.77
- mu2_mt = 70017.32
- jet0_e = 60314.26
- jet0_px = 20550.42
- jet0_py = 20748.6
- jet0_pz = 45586.12
- jet0_phi = 656.6913
- jet0_eta = 422.1296
- jet0_pt = 32131.46
- jet0_mt = 41638.56
- jet1_e = 8613.254
- jet1_px = 2877.646
- jet1_py = 2857.815
- jet1_pz = 6659.949
- jet1_phi = 126.1692
- jet1_eta = 90.86164
- jet1_pt = 4429.258
- jet1_mt = 6688.692
- jet2_e = 1257.789
- jet2_px = 351.0983
- jet2_py = 438.5846
- jet2_pz = 1006.897
- jet2_phi = 17.31716
- jet2_eta = 15.95589
- jet2_pt = 618.6328
- jet2_mt = 1301.157
- met = 83153.03
- met_over_ht = 414.284
- m_mumu_1 = 113347.6
- m_mumu_2 = 191984
- mt2_1 = 52924.2
- mt2_2 = 35632.83
importance:
- gain = 7.25
- total_gain = 8
- split_count = 7.75
- nn_top6 = level with the baseline (ratio 0.76 ± 0.23)
- nn_without = level with the baseline (ratio 1.10 ± 0.16)
- gbdt_without = weaker than the baseline (ratio 1.50 ± 0.20)
limits_2mu:
- two_over_three = 1.295796 ± 0.1787845
- verdict = neither is clearly the stronger
- 'caveats = Of these 16 limits, 3 are missing or doubtful, as their status records: no signal (3).'
limits_3mu:
- nn_over_bump = 1.55932 ± 0.2301845
- gbdt_over_bump = 1.082366 ± 0.1324054
- 'caveats = Of these 32 limits, 5 are missing or doubtful, as their status records: no signal (5).'
- beats_trident = 10, 50 GeV
- beats_all = none of the masses
- untrained_loss = 1.24821 ± 0.2978863
- beats_by_quantile = 10, 50 GeV
- paper_reach = beats the trident bound at 10–50 GeV, and is at most 142% weaker at the other masses
- valid_rule = 1.629409 ± 0.5157972
model:
- width = 15.91549
- g_max = 3.544908
- g_trident = 0.3666457
- g_favoured = 0.7579037
observed_limits:
- origin = The counts and limits from data are recorded ones, from 10.064 fb⁻¹ of ATLAS's open data with muons above 20 GeV.
- electrons = 0.9741131 ± 0.01904878
- excess_mass = 35
- p_local = 0.04191093
- p_global = 0.657116
- paper_gain = 1.148168 ± 0.3123073
- real_gain = 2.020604 ± 0.4638452
own_events:
- events = 333
- sigma = 1.535815
- 'caveats = Of these 4 limits, 3 are missing or doubtful, as their status records: too few background events in the test set (3).'
own_limits:
- 'caveats = Of these 8 limits, 1 are missing or doubtful, as their status records: too few background events in the test set (1).'
- 'warnings = '
peak_ratio:
- threshold = 0.7005671
- threshold_choice = best balances signal and background on the peak in the selection set
- 'dark_decays = '
- largest_charge = 2
- change_signal = -0.29659 ± 0.2061327
- change_total = -0.001564281 ± 0.0007951285
- needed = 5.62287 ± 3.150513
- least_needed = 5.62287 ± 3.150513
primer:
- leaves = 8
- depth = 3
- parameters = 829
reach:
- top_luminosity = 3000
- example_mass = 200
- unexplained = more than 30% below both expectations at none of the masses
- excluded = 0.1494543 ± 0.04571371
- over_atlas = 0.9813588 ± 0.2309726
- too_few = 5 of 7
- fakes = 1.255203
side_studies:
- nn_no_cut = level with the baseline (ratio 0.854 ± 0.098)
- gbdt_no_cut = level with the baseline (ratio 1.10 ± 0.11)
- nn_signed = level with the baseline (ratio 0.883 ± 0.068)
- lstm = level with the baseline (ratio 1.01 ± 0.17)
- cnn = level with the baseline (ratio 0.935 ± 0.093)
- threshold = 0.5884848
- purity = 0.8668774 ± 0.06173447
simulation:
- worst = 1.042224 ± 0.01265506
stronger_search:
- example_mass = 200
- fair_gain = 0.5969858 ± 0.08585198
- light = 0.3031763 ± 0.05395028
- heavy = 0.8377191 ± 0.1674418
- peak_only = 0.6544995 ± 0.08717482
- closure = 1.151701 ± 0.2028536
- room_left = 0.5542402 ± 0.05289725
summary:
- paper_reach = beats the trident bound at 10–350 GeV, and is at most 23% weaker at the other masses
- fair_gain = 0.5969858 ± 0.08585198
training:
- searched = 3μ
- signals = Z′ 10 GeV, Z′ 200 GeV, Z′ 500 GeV
- 'warnings = '
- auc_nn = 0.9090282 ± 0.03463347
- auc_gbdt = 0.9763109 ± 0.02696655
true_coupling:
- mean = 0.9254745 ± 0.1731025
- furthest = 0.9024907 ± 0.1186904
- largest = 0.1902356 ± 0.1348713
