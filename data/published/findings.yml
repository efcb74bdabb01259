# The findings of arXiv:2109.07674 in our words, each counted once, and how each can be judged.
#   assumes:    what we have to assume because the paper does not say. Agreement then depends on it.
#   unknown:    what the paper leaves open, and could explain a difference.
#   decisive:   a difference follows from counting or scaling, whatever the set-up, and is an error.
#   paper_size: only the recorded run, with the paper's number of events, can judge it.
widths:
  topic: dark_matter
  statement: The widths and branching ratios of the Z′
  decisive: true
samples:
  topic: samples
  statement: The size and make-up of the 3μ sample
  assumes: &conditions the generator cuts and the mixture
  unknown: its generator cuts
auc:
  topic: auc
  statement: The four AUCs
  assumes: *conditions
  unknown: &detector its detector's muon resolution and its network's width
trident:
  topic: trident
  statement: Under its rule, the network reaches the trident bound from 10 to 500 GeV
  assumes: &rule the conditions, and our reading of its rule
  unknown: *detector
gain:
  topic: limits
  statement: That gains a factor of two to four on published LHC searches
  assumes: that our recast of one CMS search stands for its own recasts
  unknown: which searches it recast
working_point:
  topic: limits
  statement: The best threshold keeps about 80% of the signal
  assumes: *rule
  unknown: whether that holds at each mass or for its mixture
classifiers_alike:
  topic: limits
  statement: The network and the trees give alike limits
  assumes: *rule
  unknown: *detector
beats_cuts:
  topic: limits
  statement: From 50 GeV the network beats a bump hunt, which beats a Z veto
  assumes: *rule
  unknown: *detector
untrained:
  topic: limits
  statement: It works at masses that it was not trained on
  assumes: *rule
  unknown: *detector
cuts:
  topic: limits
  statement: The hard cut on missing energy helps from 100 GeV, and hurts below
  assumes: *rule
  unknown: *detector
g-2:
  topic: limits
  statement: The limits leave a negligible shift of g − 2
two_muons_weaker:
  topic: limits
  statement: Two muons give a weaker limit than three
  assumes: *rule
  unknown: its 2μ sample
two_muons_new:
  topic: limits
  statement: The 2μ limit still beats published LHC searches
  assumes: that our recast of one CMS search stands for its own recasts
  unknown: which searches it recast
rankings:
  topic: features
  statement: Which features rank highest
  assumes: &gain that it ranks by gain
  unknown: which measure of importance it plots
top_five:
  topic: features
  statement: Five features hold over 70% of the importance in 2μ
  assumes: that it means the total gain
  unknown: which measure of importance it plots
few_features:
  topic: variants
  statement: A few features are enough
  assumes: *gain
  unknown: which measure of importance it plots
without_top:
  topic: variants
  statement: Without the top nine the network loses nothing, and the trees 10 to 20%
  assumes: *gain
  unknown: its network's width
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
peak_ratio:
  topic: dark_matter
  statement: The peak ratios of its Table 2
  assumes: the conditions, and equal signal and background on the peak
  unknown: its threshold, and how its network shapes the spectrum
luminosity:
  topic: dark_matter
  statement: Telling a dark charge of 2 from none takes at least 2 ab⁻¹
  assumes: the significance that is asked for
  unknown: the significance that it asks for
few_events:
  topic: doubts
  statement: Its limits at the highest masses are valid 95% limits
  decisive: true
more_data:
  topic: doubts
  statement: Four times the data gain nearly a factor of two in g
  decisive: true
independent_of_g:
  topic: doubts
  statement: The signal's peak ratio does not depend on g
  decisive: true
