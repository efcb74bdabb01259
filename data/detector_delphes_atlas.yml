# Delphes 3.5.1 with its stock card delphes_card_ATLAS.tcl, whose figures these are. It lets our
# events stand beside samples that Delphes has reconstructed. book/readers.md says how well.
format_version: 1
extends: default  # which has that card's calorimeters

# The efficiency of tracking, and then that of the identification.
loose_muon_efficiency: 0.985
muon_efficiency:
  - {eta_max: 1.5, efficiency: 0.99}
  - {eta_max: 2.5, efficiency: 0.98}
muon_identification:
  eta_max: [1.5, 2.5]
  pt_from: [10]
  efficiency: [[0.95], [0.85]]

# Delphes measures a muon once, so our second measurement is made too poor to count.
muon_tracker:
  - {eta_max: 0.5, constant: 0.01, linear: 0.0001}
  - {eta_max: 1.5, constant: 0.015, linear: 0.00015}
  - {eta_max: 2.5, constant: 0.025, linear: 0.00035}
muon_spectrometer:
  - {eta_max: 2.5, constant: 1000}

# A muon is stored only if its cone holds at most muon_isolation_max times its pT. The cone sees a
# particle with the card's tracking efficiency for hadrons, from 0.5 GeV on. Every muon with a track
# counts in the missing ET and in the jets. A jet that holds a stored muon or an isolated photon is
# dropped.
isolation_radius: 0.5
as_in_delphes:
  muon_isolation_max: 0.25
  seen_in_cone:
    eta_max: [1.5, 2.5]
    pt_from: [0.5, 1]
    efficiency: [[0.70, 0.95], [0.60, 0.85]]
  # A tower counts only if its energy is so many times its resolution. To make up for that, a jet
  # is scaled by sqrt(1 + jet_correction^2 / pT). This is the card's value at an eta of 1.
  tower_significance_min: 2
  jet_correction: 2.8
electron_isolation_max: 0.12

jet_radius: 0.6
met_noise: 0

# The card's formulas at a pT of 60 GeV.
b_tag_efficiency: 0.69
b_mistag_rate: 0.0024
