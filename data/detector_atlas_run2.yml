# ATLAS in Run 2, with tight muons. Jets and missing ET are those of detector_atlas.yml.
# A map has a row for each region, out to its eta_max, and a column for each pT bin, from its
# pt_from in GeV. Outside a map the efficiency is zero.
format_version: 1
extends: default

# A factor on the muon resolutions of that card. It is a calibration to the width of the Z peak in
# ATLAS's open data, which book/methods.md describes.
muon_resolution_factor: 1.4

# The gap at the centre stays. Elsewhere the map below has the whole efficiency.
muon_efficiency:
  - {eta_max: 0.1, efficiency: 0.6}
  - {eta_max: 2.5, efficiency: 1}

# The tight working points for prompt muons of arXiv:2012.00578, read second-hand from GAMBIT 2.5.
muon_identification:
  eta_max: [2.5]
  pt_from: [4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 18]
  efficiency:
    - [0.669, 0.814, 0.855, 0.878, 0.892, 0.904, 0.914, 0.919, 0.920, 0.927, 0.940]
muon_isolation:
  eta_max: [2.5]
  pt_from: [4, 5, 6, 7, 8, 9, 10, 15, 20, 30, 40, 55, 70, 90, 150]
  efficiency:
    - [0.634, 0.667, 0.690, 0.702, 0.718, 0.731, 0.759, 0.793, 0.843, 0.919, 0.969, 0.992, 0.997, 0.996, 0.995]

# The loose working point of the same paper. Only a veto on further leptons sees the muons that pass
# this and fail the tight one.
loose_muon_efficiency: 0.98

# The share of prompt muons that our own cone leaves below an isolation of 0.15, measured in our
# diboson events. It is divided out of muon_isolation, which includes that loss. The further muons
# that must fail get 1 added to their isolation.
simulated_isolation:
  eta_max: [2.5]
  pt_from: [0, 15, 20, 30, 50]
  efficiency:
    - [0.954, 0.956, 0.962, 0.975, 0.983]

# The chance that a muon above a trigger's threshold fires it, from arXiv:2004.13447. The thresholds
# are settings, and lie on the plateau.
muon_trigger:
  eta_max: [1.05, 2.4]
  pt_from: [10]
  efficiency: [[0.68], [0.85]]
