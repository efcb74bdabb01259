# The other files of a smoke book, by folder.
classifiers/2mu_met100_gbdt: [classifier.json, history.csv, model.ubj]
classifiers/2mu_met100_nn: [classifier.json, history.csv, model.keras]
classifiers/2mu_met10_gbdt: [classifier.json, history.csv, model.ubj]
classifiers/2mu_met10_nn: [classifier.json, history.csv, model.keras]
classifiers/3mu_met100_gbdt: [classifier.json, history.csv, model.ubj]
classifiers/3mu_met100_nn: [classifier.json, history.csv, model.keras]
classifiers/3mu_met10_gbdt: [classifier.json, history.csv, model.ubj]
classifiers/3mu_met10_nn: [classifier.json, history.csv, model.keras]
html: [index.html]
notebooks: [backgrounds.ipynb, claims.ipynb, cls.ipynb, dark_matter_fit.ipynb, features.ipynb,
  importance.ipynb, limits_2mu.ipynb, limits_3mu.ipynb, model.ipynb, own_events.ipynb, peak_ratio.ipynb,
  primer.ipynb, reach.ipynb, side_studies.ipynb, simulation.ipynb, stronger_search.ipynb, summary.ipynb,
  training.ipynb, true_coupling.ipynb]
results/figures: [background_diagrams.pdf, background_diagrams.png, background_yields.pdf, background_yields.png,
  best_3mu.pdf, best_3mu.png, branching_ratios.pdf, branching_ratios.png, channels.pdf, channels.png,
  cls_bands.pdf, cls_bands.png, cross_sections.pdf, cross_sections.png, dark_fit_contours.pdf,
  dark_fit_contours.png, detector_peaks.pdf, detector_peaks.png, existing_bounds.pdf, existing_bounds.png,
  feature_shapes.pdf, feature_shapes.png, headline.pdf, headline.png, importance_2mu.pdf, importance_2mu.png,
  importance_3mu.pdf, importance_3mu.png, importance_limits.pdf, importance_limits.png, importance_without_top.pdf,
  importance_without_top.png, interference.pdf, interference.png, losses.pdf, losses.png, methods_2mu.pdf,
  methods_2mu.png, methods_3mu.pdf, methods_3mu.png, nearest_pair_mass.pdf, nearest_pair_mass.png,
  own_limits.pdf, own_limits.png, peak_spectrum.pdf, peak_spectrum.png, peak_threshold.pdf,
  peak_threshold.png, primer_network.pdf, primer_network.png, primer_tree.pdf, primer_tree.png,
  reach.pdf, reach.png, realistic_limits_2mu.pdf, realistic_limits_2mu.png, realistic_limits_3mu.pdf,
  realistic_limits_3mu.png, recorded_3mu.pdf, recorded_3mu.png, roc.pdf, roc.png, rules_3mu.pdf,
  rules_3mu.png, scores.pdf, scores.png, side_met_cuts.pdf, side_met_cuts.png, side_networks.pdf,
  side_networks.png, signal_diagrams.pdf, signal_diagrams.png, stronger_bins.pdf, stronger_bins.png,
  stronger_closure.pdf, stronger_closure.png, stronger_limits.pdf, stronger_limits.png, tagged_m_mumu_1.pdf,
  tagged_m_mumu_1.png, tagged_m_mumu_2.pdf, tagged_m_mumu_2.png, tagged_met.pdf, tagged_met.png,
  tagged_mt2_1.pdf, tagged_mt2_1.png, tagged_mt2_2.pdf, tagged_mt2_2.png, tagged_mu0_mt.pdf,
  tagged_mu0_mt.png, tagged_mu0_pt.pdf, tagged_mu0_pt.png, threshold_scan.pdf, threshold_scan.png,
  true_limits.pdf, true_limits.png, true_yields.pdf, true_yields.png]
results/hepdata: [discovery_reach.yaml, expected_exclusion.yaml, submission.tar.gz, submission.yaml]
results/workspaces/nn_systematics_2mu: [100GeV.json, 10GeV.json, 150GeV.json, 15GeV.json, 200GeV.json,
  250GeV.json, 25GeV.json, 300GeV.json, 350GeV.json, 400GeV.json, 450GeV.json, 500GeV.json,
  50GeV.json, 75GeV.json]
results/workspaces: [nn_systematics_2mu.zip, nn_systematics_3mu.zip, stronger_3mu_2mu.zip]
results/workspaces/nn_systematics_3mu: [100GeV.json, 10GeV.json, 150GeV.json, 15GeV.json, 200GeV.json,
  250GeV.json, 25GeV.json, 300GeV.json, 350GeV.json, 400GeV.json, 450GeV.json, 500GeV.json,
  50GeV.json, 75GeV.json]
results/workspaces/stronger_3mu_2mu: [100GeV.json, 10GeV.json, 150GeV.json, 15GeV.json, 200GeV.json,
  250GeV.json, 25GeV.json, 300GeV.json, 350GeV.json, 400GeV.json, 450GeV.json, 500GeV.json,
  50GeV.json, 68GeV.json, 75GeV.json, 91GeV.json]
.: [run.json, settings.yml]
