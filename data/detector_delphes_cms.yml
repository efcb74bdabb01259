# Delphes 3.5.1 with its stock card delphes_card_CMS.tcl, whose figures these are. The tracking, the
# muon resolution and the isolation are the same as in its ATLAS card.
format_version: 1
extends: detector_delphes_atlas.yml

muon_identification:
  eta_max: [2.4]
  pt_from: [10]
  efficiency: [[0.95]]

# The card's factor for eta, at the middle of each region, is in these terms.
ecal:
  - {eta_max: 0.75, stochastic: 0.12, constant: 0.0087, inverse: 0.44}
  - {eta_max: 1.5, stochastic: 0.2, constant: 0.014, inverse: 0.72}
  - {eta_max: 2.5, stochastic: 0.24, constant: 0.017, inverse: 0.86}
  - {eta_max: 5.0, stochastic: 2.08, constant: 0.107}
hcal:
  - {eta_max: 3.0, stochastic: 1.5, constant: 0.05}
  - {eta_max: 5.0, stochastic: 2.7, constant: 0.13}

# This card takes its jets and missing ET from tracks, which no tower's threshold cuts. We have only
# towers, so we leave out both that threshold and the correction of the jets.
as_in_delphes:
  muon_isolation_max: 0.25
  seen_in_cone:
    eta_max: [1.5, 2.5]
    pt_from: [0.5, 1]
    efficiency: [[0.70, 0.95], [0.60, 0.85]]

jet_radius: 0.5

# The card's formulas at a pT of 60 GeV.
b_tag_efficiency: 0.66
b_mistag_rate: 0.012
