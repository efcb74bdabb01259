# CMS in 2016, as its search CMS-SUS-16-039 (arXiv:1709.05406) saw muons. detector_atlas_run2.yml
# explains the maps. Resolutions, jets and missing ET are those of detector_atlas.yml: the search's
# bins are far wider than the two detectors differ.
format_version: 1
extends: default

muon_efficiency:
  - {eta_max: 2.5, efficiency: 1}

# CMS gives identification and isolation as one map. It is read second-hand from GAMBIT 2.5.
muon_isolation:
  eta_max: [0.9, 1.2, 2.1, 2.4]
  pt_from: [10, 15, 20, 25, 30, 40, 50]
  efficiency:
    - [0.704, 0.797, 0.855, 0.880, 0.906, 0.927, 0.931]
    - [0.639, 0.776, 0.836, 0.875, 0.898, 0.940, 0.930]
    - [0.596, 0.715, 0.840, 0.862, 0.891, 0.906, 0.925]
    - [0.522, 0.720, 0.764, 0.803, 0.807, 0.885, 0.877]
simulated_isolation:
  eta_max: [2.5]
  pt_from: [0, 15, 20, 30, 50]
  efficiency:
    - [0.954, 0.956, 0.962, 0.975, 0.983]

# Our own round choices. With three muons to fire the trigger, its efficiency matters little.
muon_trigger:
  eta_max: [2.4]
  pt_from: [10]
  efficiency: [[0.9]]
b_tag_efficiency: 0.63
