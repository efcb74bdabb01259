# What each notebook prints on the frozen set. LMUTAU_BASELINE=1 rewrites this file.
backgrounds:
- cost_3mu = 1.806822 ± 1.122956
- cost_2mu = nan ± nan
- too_few = 16 of 61
claims:
- reproduced = 1
- assumed = 6
- untestable = 18
- errors = 0
- findings = 25
- rounded = 0.2
- alike = 0.1
- missing = 2
- changed = This run changes masses, trained_masses, so only the recorded run judges the paper.
- recorded_run = The recorded run was not made by this build, but by “lmutau record --profile paper --out build/paper”, part by part. It holds the 3μ search, two side studies, the 2μ search, the peak ratio. Its training samples have 2,424,373 events in 2μ and 2,512,029 events in 3μ, of which 90% are for training. Each main classifier was trained 2 times, with the paper's hyperparameters. As in the paper, the 2μ limits are the network's alone.
- recorded = 0.7571117 ± 0.1515585
- paper_reach = beats the trident bound at 10–350 GeV, and is at most 29% weaker at the other masses
- heavy_events = 1.515165 ± 0.1569813
- best_case = 1.406117 ± 0.07284158
- off_shell_share = 0.1540707 ± 0.05905697
- off_shell_power = 3.987953
- luminosity_gain = 1.42368 ± 0.05392429
- ratio_change = 0.5539928 ± 0.1668833
- dilution = 0.7430114 ± 0.01813664
- three_b = 0.7500018
- optimism = 1.029301 ± 0.14865
cls:
- cost = 1.306078 ± 0.02373819
- shortfall = 0.1108786
dark_matter_fit:
- threshold_3mu = 0.01798621
- threshold_2mu = 0.01798621
- empty_bins = 0
- 'dark_decays = '
- coverage = No region covers significantly less than it claims.
- needed = 8417.632 ± 5991.118
data_comparison:
- slope = 6.9
- origin = The counts and limits from data are recorded ones, from 10.064 fb⁻¹ of ATLAS's open data with muons above 20 GeV.
- scale = 0.9220368 ± 0.1330266
- predicted = 66.76427 ± 17.75134
- observed = 68
- over_cms = 0.6083916 ± 0.174177
features:
- searched = 3μ
- 'warnings = '
- background_yield = 1496.869 ± 53.92729
- feature_count = 54
- mu0_e = 242394.9
- mu0_px = 88262.69
- mu0_py = 89983.39
- mu0_pz = 177245.9
- mu0_phi = 2021.662
- mu0_eta = 1240.44
- mu0_pt = 140895.7
- mu0_mt = 174631.5
- mu1_e = 163669.7
- mu1_px = 55565.39
- mu1_py = 56234.63
- mu1_pz = 123785.3
- mu1_phi = 1986.814
- mu1_eta = 1269.678
- mu1_pt = 88139.77
- mu1_mt = 98783.05
- mu2_e = 82834.59
- mu2_px = 28440.99
- mu2_py = 28190.41
- mu2_pz = 62849.57
- mu2_phi = 1951.258
- mu2_eta = 1310.988
- mu2_pt = 44767.74
- mu2_mt = 75451.2
- jet0_e = 66122.87
- jet0_px = 21990.6
- jet0_py = 22807.46
- jet0_pz = 50867.06
- jet0_phi = 751.624
- jet0_eta = 472.3087
- jet0_pt = 35211.12
- jet0_mt = 48801.84
- jet1_e = 10730.68
- jet1_px = 3237.311
- jet1_py = 3276.562
- jet1_pz = 8763.621
- jet1_phi = 171.9986
- jet1_eta = 129.6269
- jet1_pt = 5057.656
- jet1_mt = 9504.097
- jet2_e = 1314.467
- jet2_px = 329.1528
- jet2_py = 452.7283
- jet2_pz = 1022.926
- jet2_phi = 22.75888
- jet2_eta = 15.31298
- jet2_pt = 634.6016
- jet2_mt = 1226.533
- met = 89243.84
- met_over_ht = 431.3362
- m_mumu_1 = 127537.2
- m_mumu_2 = 206824.9
- mt2_1 = 57668.5
- mt2_2 = 37794.75
importance:
- gain = 7
- total_gain = 8
- split_count = 7.5
- nn_top6 = stronger than the baseline (ratio 0.627 ± 0.045)
- nn_without = level with the baseline (ratio 1.042 ± 0.078)
- gbdt_without = weaker than the baseline (ratio 1.29 ± 0.13)
limits_2mu:
- two_over_three = 1.507771 ± 0.3798026
- verdict = neither is clearly the stronger
- 'caveats = Of these 16 limits, 4 are missing or doubtful, as their status records: no signal (4).'
limits_3mu:
- nn_over_bump = 1.260791 ± 0.1946067
- gbdt_over_bump = 0.981006 ± 0.09424372
- 'caveats = Of these 32 limits, 5 are missing or doubtful, as their status records: no signal (5).'
- beats_trident = 10, 50 GeV
- beats_all = none of the masses
- untrained_loss = 1.201149 ± 0.1993865
- beats_by_quantile = 10, 50 GeV
- paper_reach = beats the trident bound at 10–50 GeV, and is at most 60% weaker at the other masses
- valid_rule = 1.352769 ± 0.1996893
model:
- width = 15.91549
- g_max = 3.544908
- g_trident = 0.3666457
- g_favoured = 0.7579037
observed_limits:
- origin = The counts and limits from data are recorded ones, from 10.064 fb⁻¹ of ATLAS's open data with muons above 20 GeV.
- electrons = 0.9884177 ± 0.01017623
- excess_mass = 110
- p_local = 0.0720098
- p_global = 0.8456222
- paper_gain = 1.882929 ± 0.4195063
- real_gain = 2.144886 ± 0.3457656
own_events:
- events = 366
- sigma = 1.535815
- 'caveats = Of these 4 limits, 2 are missing or doubtful, as their status records: no background events in the test set: upper bound used (1); too few background events in the test set (1).'
own_limits:
- 'caveats = '
- 'warnings = '
peak_ratio:
- threshold = 0.7310586
- threshold_choice = best balances signal and background on the peak in the selection set
- 'dark_decays = '
- largest_charge = 2
- change_signal = -0.3359352 ± 0.1638116
- change_total = -0.00079056 ± 0.0003714911
- needed = 8.447975 ± 5.746157
- least_needed = 7.155628 ± 5.76813
primer:
- leaves = 6
- depth = 3
- parameters = 829
reach:
- top_luminosity = 3000
- example_mass = 200
- unexplained = more than 30% below both expectations at none of the masses
- excluded = 0.1116508 ± 0.03205348
- over_atlas = 1.100386 ± 0.2798186
- too_few = 8 of 8
- fakes = 2.151179
side_studies:
- nn_no_cut = level with the baseline (ratio 0.89 ± 0.11)
- gbdt_no_cut = level with the baseline (ratio 1.00 ± 0.12)
- nn_signed = level with the baseline (ratio 0.85 ± 0.11)
- lstm = stronger than the baseline (ratio 0.778 ± 0.068)
- cnn = level with the baseline (ratio 0.943 ± 0.053)
- threshold = 0.5088976
- purity = 0.9462144 ± 0.0198031
simulation:
- worst = 1.042224 ± 0.01265506
stronger_search:
- example_mass = 200
- fair_gain = 0.4640719 ± 0.1003259
- light = 0.4036934 ± 0.08581953
- heavy = 0.533481 ± 0.2037925
- peak_only = 0.5769161 ± 0.1054923
- closure = 1.008433 ± 0.1341228
- room_left = 0.6946791 ± 0.1028252
summary:
- paper_reach = beats the trident bound at 10–350 GeV, and is at most 29% weaker at the other masses
- fair_gain = 0.4640719 ± 0.1003259
training:
- searched = 3μ
- signals = Z′ 10 GeV, Z′ 200 GeV, Z′ 500 GeV
- 'warnings = '
- auc_nn = 0.9078406 ± 0.03480757
- auc_gbdt = 0.9919196 ± 0.002680079
true_coupling:
- mean = 0.8980515 ± 0.424062
- furthest = 0.8715694 ± 0.4503735
- largest = -0.03178468 ± 0.02745908
