# The findings of arXiv:2109.07674 in our words, each counted once, and how each can be judged.
#   main:       it is one of the paper's conclusions, and not a detail.
#   assumes:    what we have to assume because the paper does not say. Agreement then depends on it.
#   unknown:    what the paper leaves open, and could explain a difference.
#   decisive:   a difference follows from counting or scaling, whatever the set-up, and is an error.
#   paper_size: only the recorded run, with the paper's number of events, can judge it.
auc:
  topic: auc
  statement: Both classifiers reach an AUC of 0.96 to 0.98
  main: true
  assumes: &conditions MadGraph's default cuts
  unknown: &detector its muon resolution and its network's width
trident:
  topic: trident
  statement: The network beats the trident bound from 10 to 500 GeV
  main: true
  assumes: &rule our reading of its rule
  unknown: *detector
beats_all:
  topic: trident
  statement: It beats all earlier bounds together
  main: true
  assumes: &recast that our recast stands for its own
  unknown: &searches which searches it recast
gain:
  topic: gain
  statement: It gains a factor of two to four on earlier LHC searches
  main: true
  assumes: *recast
  unknown: *searches
beats_cuts:
  topic: limits
  statement: From 50 GeV it beats a bump hunt, which beats a Z veto
  main: true
  assumes: *conditions
  unknown: *detector
few_features:
  topic: variants
  statement: A few features are enough
  main: true
  assumes: &gain that it ranks by gain
  unknown: &measure which measure of importance it plots
two_muons_weaker:
  topic: limits
  statement: Two muons give a weaker limit than three
  main: true
  assumes: *conditions
  unknown: its 2μ sample
peak_ratio:
  topic: dark_matter
  statement: Dark decays lower the peak ratio as in its Table 2
  main: true
  assumes: that the table gives peak over total
  unknown: its threshold
widths:
  topic: dark_matter
  statement: The widths and branching ratios of the Z′
  decisive: true
samples:
  topic: samples
  statement: The size and make-up of the 3μ sample
  assumes: MadGraph's default cuts, and a mixture of generated events
  unknown: its generator cuts
working_point:
  topic: limits
  statement: Keeping 80% of the signal gives nearly the best limit
  assumes: that it means 80% at each mass
  unknown: whether it means each mass or its mixture
classifiers_alike:
  topic: limits
  statement: The network and the trees give alike limits
  assumes: *conditions
  unknown: *detector
untrained:
  topic: limits
  statement: The network works at masses that it was not trained on
  assumes: *conditions
  unknown: *detector
cuts:
  topic: limits
  statement: The hard cut on missing energy hurts below 100 GeV, and helps from there
  assumes: *conditions
  unknown: *detector
more_data:
  topic: gain
  statement: Four times the data gain nearly a factor of two in g
  unknown: under which rule it would
g-2:
  topic: trident
  statement: The limits leave a negligible shift of g − 2
  assumes: *rule
  unknown: *detector
two_muons_new:
  topic: trident
  statement: The 2μ limit still beats earlier LHC searches
  assumes: *recast
  unknown: *searches
rankings:
  topic: features
  statement: Which features rank highest
  assumes: *gain
  unknown: *measure
top_five:
  topic: features
  statement: Five features hold over 70% of the importance in 2μ
  assumes: that it means the total gain
  unknown: *measure
without_top:
  topic: variants
  statement: Without the top nine the network loses nothing
  assumes: *gain
  unknown: its network's width
  paper_size: true
trees_without_top:
  topic: variants
  statement: Without the top nine the trees typically lose 10 to 20%
  assumes: *gain
  unknown: *measure
  paper_size: true
no_cut:
  topic: variants
  statement: Dropping the cut on missing energy harms the classifiers
  unknown: what made its events of low missing energy outliers
  paper_size: true
angles:
  topic: variants
  statement: The signs of the angles add nothing
networks:
  topic: variants
  statement: An LSTM and a CNN do as well as the dense network
  assumes: our own design of both
  unknown: the design of both
luminosity:
  topic: dark_matter
  statement: Telling a dark charge of 2 from none takes at least 2 ab⁻¹
  assumes: the significance that is asked for
  unknown: the significance that it asks for
few_events:
  topic: doubts
  statement: Its limits at the highest masses are valid 95% limits
  decisive: true
independent_of_g:
  topic: doubts
  statement: The signal's peak ratio does not depend on g
  decisive: true
