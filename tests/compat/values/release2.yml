# What each notebook prints on the frozen set. LMUTAU_BASELINE=1 rewrites this file.
backgrounds:
- cost_3mu = nan ± nan
- cost_2mu = nan ± nan
- too_few = 27 of 71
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
- recorded = 0.6767403 ± 0.1718686
- paper_reach = beats the trident bound at 10–350 GeV, and is at most 29% weaker at the other masses
- heavy_events = 1.4478 ± 0.1590046
- best_case = 1.438458 ± 0.07898931
- off_shell_share = 0.1416304 ± 0.0543855
- off_shell_power = 3.990908
- luminosity_gain = 1.475989 ± 0.06171888
- ratio_change = 0.5048868 ± 0.1501087
- dilution = 0.7522458 ± 0.01945306
- three_b = 0.7500018
- optimism = 1.038574 ± 0.1290549
cls:
- cost = 1.434205 ± 0.05498912
- shortfall = 0.1280397
dark_matter_fit:
- threshold_3mu = 0.01798621
- threshold_2mu = 0.01798621
- empty_bins = 0
- 'dark_decays = '
- coverage = No region covers significantly less than it claims.
- needed = 51728.66 ± 225734.1
data_comparison:
- slope = 8.4
- origin = The counts and limits from data are recorded ones, from 10.064 fb⁻¹ of ATLAS's open data with muons above 20 GeV.
- scale = 0.4178038 ± 0.1725814
- predicted = 47.34107 ± 10.04599
- observed = 68
- over_cms = 1.273821 ± 0.4055315
features:
- searched = 3μ
- 'warnings = '
- background_yield = 1525.223 ± 56.76997
- feature_count = 54
- mu0_e = 256543.1
- mu0_px = 91217.62
- mu0_py = 94929.48
- mu0_pz = 188594.2
- mu0_phi = 2059.936
- mu0_eta = 1274.659
- mu0_pt = 146050.1
- mu0_mt = 183810.9
- mu1_e = 164052.7
- mu1_px = 55194.97
- mu1_py = 58279.45
- mu1_pz = 123979
- mu1_phi = 2012.253
- mu1_eta = 1314.771
- mu1_pt = 89335.97
- mu1_mt = 99826.2
- mu2_e = 85565.2
- mu2_px = 29023.7
- mu2_py = 28986.62
- mu2_pz = 65424.81
- mu2_phi = 1990.35
- mu2_eta = 1331.564
- mu2_pt = 45782.68
- mu2_mt = 75516.77
- jet0_e = 54828.56
- jet0_px = 19800.83
- jet0_py = 19191.03
- jet0_pz = 39881.09
- jet0_phi = 672.0337
- jet0_eta = 393.1555
- jet0_pt = 30855.66
- jet0_mt = 43247.95
- jet1_e = 8751.035
- jet1_px = 3148.145
- jet1_py = 2542.236
- jet1_pz = 6849.921
- jet1_phi = 129.8105
- jet1_eta = 83.1366
- jet1_pt = 4458.016
- jet1_mt = 6646.456
- jet2_e = 1258.859
- jet2_px = 477.9912
- jet2_py = 398.047
- jet2_pz = 928.189
- jet2_phi = 24.73547
- jet2_eta = 11.58224
- jet2_pt = 704.3047
- jet2_mt = 1266.874
- met = 91303.8
- met_over_ht = 440.2612
- m_mumu_1 = 130143.3
- m_mumu_2 = 212558.1
- mt2_1 = 59262.99
- mt2_2 = 38880.95
importance:
- gain = 6.5
- total_gain = 7.5
- split_count = 7.75
- nn_top6 = level with the baseline (ratio 0.863 ± 0.069)
- nn_without = weaker than the baseline (ratio 1.43 ± 0.13)
- gbdt_without = level with the baseline (ratio 1.24 ± 0.14)
limits_2mu:
- two_over_three = 1.782495 ± 0.4534888
- verdict = neither is clearly the stronger
- 'caveats = Of these 16 limits, 4 are missing or doubtful, as their status records: no signal (4).'
limits_3mu:
- nn_over_bump = 1.308815 ± 0.283582
- gbdt_over_bump = 1.124939 ± 0.09056448
- 'caveats = Of these 32 limits, 6 are missing or doubtful, as their status records: no signal (6).'
- beats_trident = 10, 50 GeV
- beats_all = none of the masses
- untrained_loss = 0.8602723 ± 0.1869664
- beats_by_quantile = 10, 50 GeV
- paper_reach = beats the trident bound at 10–50 GeV, and is at most 108% weaker at the other masses
- valid_rule = 1.145721 ± 0.1338285
model:
- width = 15.91549
- g_max = 3.544908
- g_trident = 0.3666457
- g_favoured = 0.7579037
observed_limits:
- origin = The counts and limits from data are recorded ones, from 10.064 fb⁻¹ of ATLAS's open data with muons above 20 GeV.
- electrons = 0.9843277 ± 0.008117992
- excess_mass = 25
- p_local = 0.05978299
- p_global = 0.7858576
- paper_gain = 1.8196 ± 0.5135983
- real_gain = 3.451697 ± 0.9345616
own_events:
- events = 366
- sigma = 1.535815
- 'caveats = Of these 4 limits, 3 are missing or doubtful, as their status records: too few background events in the test set (3).'
own_limits:
- 'caveats = '
- 'warnings = '
peak_ratio:
- threshold = 0.7685248
- threshold_choice = best balances signal and background on the peak in the selection set
- 'dark_decays = '
- largest_charge = 2
- change_signal = -0.4508706 ± 0.2251109
- change_total = -0.001596312 ± 0.0007575378
- needed = 5.297509 ± 2.726061
- least_needed = 5.297509 ± 2.730519
primer:
- leaves = 8
- depth = 3
- parameters = 829
reach:
- top_luminosity = 3000
- example_mass = 200
- unexplained = more than 30% below both expectations at none of the masses
- excluded = 0.1027252 ± 0.03318125
- over_atlas = 1.029066 ± 0.1830899
- too_few = 6 of 7
- fakes = 1.412701
side_studies:
- nn_no_cut = weaker than the baseline (ratio 1.26 ± 0.12)
- gbdt_no_cut = level with the baseline (ratio 0.968 ± 0.067)
- nn_signed = level with the baseline (ratio 1.05 ± 0.21)
- lstm = stronger than the baseline (ratio 0.753 ± 0.075)
- cnn = level with the baseline (ratio 1.10 ± 0.10)
- threshold = 0.4394002
- purity = 0.9076301 ± 0.02376431
simulation:
- worst = 1.042224 ± 0.01265506
stronger_search:
- example_mass = 200
- fair_gain = 0.4671389 ± 0.07202784
- light = 0.2664817 ± 0.06809593
- heavy = 0.8188883 ± 0.1685427
- peak_only = 0.6510233 ± 0.1058414
- closure = 1.008186 ± 0.1241619
- room_left = 0.7944096 ± 0.1340747
summary:
- paper_reach = beats the trident bound at 10–350 GeV, and is at most 29% weaker at the other masses
- fair_gain = 0.4671389 ± 0.07202784
training:
- searched = 3μ
- signals = Z′ 10 GeV, Z′ 200 GeV, Z′ 500 GeV
- 'warnings = '
- auc_nn = 0.9236839 ± 0.09523774
- auc_gbdt = 0.9835841 ± 0.00645307
true_coupling:
- mean = 0.8086125 ± 0.2908334
- furthest = 0.3428539 ± 0.2847777
- largest = -0.04786961 ± 0.02994082
