# What each notebook prints on the frozen set. LMUTAU_BASELINE=1 rewrites this file.
backgrounds:
- cost_3mu = 1.558032 ± 0.6639554
- cost_2mu = nan ± nan
- too_few = 25 of 65
claims:
- reproduced = 1
- assumed = 5
- partly = 11
- not_reproduced = 2
- untestable = 8
- errors = 0
- findings = 27
- rounded = 0.2
- alike = 0.1
- missing = 2
- changed = This run changes masses, trained_masses, so only the recorded run judges the paper.
- recorded_run = The recorded run was not made by this build, but by “lmutau record --profile paper --part peak_ratio --out build/paper”, part by part. It holds the 3μ search, the 2μ search, the peak ratio, two side studies. Its training samples have 2,851,343 events in 2μ and 2,731,478 events in 3μ, of which 90% are for training. Each main classifier was trained 2 times, with the paper's hyperparameters. As in the paper, the 2μ limits are the network's alone.
- recorded = 0.6007972 ± 0.1100695
- paper_reach = beats the trident bound at 10–350 GeV, and is at most 23% weaker at the other masses
- heavy_events = 1.590159 ± 0.1564561
- best_case = 1.37256 ± 0.06752318
- off_shell_share = 0.1316707 ± 0.05260503
- off_shell_power = 3.990357
- luminosity_gain = 1.58581 ± 0.1220891
- ratio_change = 0.4314953 ± 0.1559652
- dilution = 0.7493634 ± 0.01571802
- three_b = 0.7500018
- optimism = 1.13237 ± 0.1512279
cls:
- cost = 1.753114 ± 0.08303333
- shortfall = 0.1152771
dark_matter_fit:
- threshold_3mu = 0.5
- threshold_2mu = 0.01798621
- empty_bins = 0
- 'dark_decays = '
- coverage = No region covers significantly less than it claims.
- needed = 11024.09 ± 5774.991
data_comparison:
- slope = 6.9
- origin = The counts and limits from data are recorded ones, from 10.064 fb⁻¹ of ATLAS's open data with muons above 20 GeV.
- scale = 0.7920941 ± 0.1683192
- predicted = 70.66257 ± 17.04852
- observed = 68
- over_cms = 0.8791808 ± 0.2829026
features:
- searched = 3μ
- 'warnings = '
- background_yield = 1607.711 ± 62.88543
- feature_count = 54
- mu0_e = 235944.2
- mu0_px = 84324.26
- mu0_py = 83232.78
- mu0_pz = 175410.8
- mu0_phi = 1866.837
- mu0_eta = 1205.516
- mu0_pt = 131701
- mu0_mt = 164000.4
- mu1_e = 148329.2
- mu1_px = 51114.8
- mu1_py = 52025.09
- mu1_pz = 112260.3
- mu1_phi = 1887.434
- mu1_eta = 1208.546
- mu1_pt = 80436.56
- mu1_mt = 89212.85
- mu2_e = 73913.56
- mu2_px = 25109.81
- mu2_py = 25822.44
- mu2_pz = 56129.19
- mu2_phi = 1877.346
- mu2_eta = 1202.885
- mu2_pt = 39870.47
- mu2_mt = 67950.8
- jet0_e = 55546.45
- jet0_px = 19741.6
- jet0_py = 19269.27
- jet0_pz = 41355.98
- jet0_phi = 630.8837
- jet0_eta = 403.095
- jet0_pt = 30278.06
- jet0_mt = 41411.05
- jet1_e = 8653.535
- jet1_px = 2863.322
- jet1_py = 2869.633
- jet1_pz = 6741.06
- jet1_phi = 125.1957
- jet1_eta = 91.99183
- jet1_pt = 4419.188
- jet1_mt = 6436.019
- jet2_e = 1257.269
- jet2_px = 351.0711
- jet2_py = 438.5098
- jet2_pz = 1006.388
- jet2_phi = 17.31239
- jet2_eta = 15.95319
- jet2_pt = 618.5312
- jet2_mt = 1257.397
- met = 82462.7
- met_over_ht = 415.4353
- m_mumu_1 = 112015.8
- m_mumu_2 = 186151
- mt2_1 = 52007.12
- mt2_2 = 35280.43
importance:
- gain = 6.5
- total_gain = 7.5
- split_count = 7.5
- nn_top6 = level with the baseline (ratio 1.05 ± 0.14)
- nn_without = weaker than the baseline (ratio 1.27 ± 0.13)
- gbdt_without = level with the baseline (ratio 1.13 ± 0.19)
limits_2mu:
- two_over_three = 1.208951 ± 0.3130627
- verdict = neither is clearly the stronger
- 'caveats = Of these 16 limits, 3 are missing or doubtful, as their status records: no signal (3).'
limits_3mu:
- nn_over_bump = 1.565715 ± 0.2190655
- gbdt_over_bump = 1.197874 ± 0.1717773
- 'caveats = Of these 32 limits, 3 are missing or doubtful, as their status records: no signal (3).'
- beats_trident = 10, 50 GeV
- beats_all = none of the masses
- untrained_loss = 0.8496826 ± 0.2875275
- beats_by_quantile = 10, 50 GeV
- paper_reach = beats the trident bound at 10–50 GeV, and is at most 73% weaker at the other masses
- valid_rule = 1.538449 ± 0.4335436
model:
- width = 15.91549
- g_max = 3.544908
- g_trident = 0.3666457
- g_favoured = 0.7579037
observed_limits:
- origin = The counts and limits from data are recorded ones, from 10.064 fb⁻¹ of ATLAS's open data with muons above 20 GeV.
- electrons = 0.966855 ± 0.02903144
- excess_mass = 35
- p_local = 0.04191093
- p_global = 0.657116
- paper_gain = 1.669254 ± 0.4093601
- real_gain = 2.43246 ± 0.8655982
own_events:
- events = 333
- sigma = 1.535815
- 'caveats = Of these 4 limits, 3 are missing or doubtful, as their status records: too few background events in the test set (3).'
own_limits:
- 'caveats = '
- 'warnings = '
peak_ratio:
- threshold = 0.8388911
- threshold_choice = best balances signal and background on the peak in the selection set
- 'dark_decays = '
- largest_charge = 2
- change_signal = -1.012556 ± 0.5490626
- change_total = -0.003532861 ± 0.002911842
- needed = 5.435009 ± 3.519409
- least_needed = 7.166101 ± 3.631662
primer:
- leaves = 7
- depth = 3
- parameters = 829
reach:
- top_luminosity = 3000
- example_mass = 200
- unexplained = more than 30% below both expectations at none of the masses
- excluded = 0.215992 ± 0.0991473
- over_atlas = 0.8767596 ± 0.3842121
- too_few = 7 of 7
- fakes = 3.07274
side_studies:
- nn_no_cut = level with the baseline (ratio 0.953 ± 0.087)
- gbdt_no_cut = level with the baseline (ratio 0.79 ± 0.14)
- nn_signed = level with the baseline (ratio 1.13 ± 0.17)
- lstm = level with the baseline (ratio 0.928 ± 0.084)
- cnn = level with the baseline (ratio 1.09 ± 0.12)
- threshold = 0.3264079
- purity = 0.8500021 ± 0.05206657
simulation:
- worst = 1.042224 ± 0.01265506
stronger_search:
- example_mass = 200
- fair_gain = 0.5132765 ± 0.0826362
- light = 0.3153882 ± 0.03632271
- heavy = 0.8353286 ± 0.2391244
- peak_only = 0.5950022 ± 0.09165277
- closure = 1.098395 ± 0.1572068
- room_left = 0.6552958 ± 0.04179878
summary:
- paper_reach = beats the trident bound at 10–350 GeV, and is at most 23% weaker at the other masses
- fair_gain = 0.5132765 ± 0.0826362
training:
- searched = 3μ
- signals = Z′ 10 GeV, Z′ 200 GeV, Z′ 500 GeV
- 'warnings = '
- auc_nn = 0.9392934 ± 0.02753754
- auc_gbdt = 0.9632953 ± 0.01856849
true_coupling:
- mean = 1.085687 ± 0.1052372
- furthest = 1.367579 ± 0.1752396
- largest = -0.1164258 ± 0.08029947
