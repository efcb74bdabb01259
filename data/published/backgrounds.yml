# Published rates and yields of the backgrounds, at 13 TeV. All were read second-hand.

# Total cross sections at NNLO: ZZ from arXiv:1405.2219, WW from arXiv:1408.5243, and top pairs from
# the LHC Top Working Group. The branching ratios are the Particle Data Group's.
total_fb: {ZZ: 16910, WW: 118700, top: 831800}
to_one_flavour: {Z: 0.03366, W: 0.1086}

# ATLAS's own simulation in its open data of 2020: events and their Monte Carlo error, with three
# muons above 20 GeV, within |η| of 2.4 and of total charge ±1. Top includes single top. Those
# files hold events with exactly three loose leptons, which have a pT above loose_lepton_pt.
open_data_simulation:
  luminosity: 10.064
  muon_pt_min: 20
  loose_lepton_pt: 7
  top: [12.6, 1.1]
  z_jets: [40.1, 3.5]

# Yields before the fit in ATLAS's three-lepton search, arXiv:2106.01676, for electrons and muons
# together, summed from the likelihoods in the SModelS database. "other" is mostly ttV and tribosons.
three_lepton_yields:
  soft: {WZ: 59.5, ZZ: 44.3, top: 1.6, fakes: 108.4, other: 3.7}  # SRlow 0J, b to e
  on_z: {WZ: 7315.8, ZZ: 608.6, top: 12.1, fakes: 312.5, other: 49.9}  # CR WZ, 0J and nJ
  off_z: {WZ: 274.2, ZZ: 73.6, top: 53.9, fakes: 158.1, other: 34.8}  # all off-shell signal regions

# The electron efficiency of CMS-SUS-16-039, from GAMBIT, as a map of a detector card.
cms_electrons:
  eta_max: [0.8, 1.442, 1.556, 2.0, 2.5]
  pt_from: [15, 20, 25, 30, 40, 50]
  efficiency:
    - [0.507, 0.619, 0.682, 0.742, 0.798, 0.863]
    - [0.429, 0.546, 0.619, 0.710, 0.734, 0.833]
    - [0.256, 0.221, 0.315, 0.351, 0.373, 0.437]
    - [0.249, 0.404, 0.423, 0.561, 0.642, 0.749]
    - [0.195, 0.245, 0.380, 0.441, 0.533, 0.644]
