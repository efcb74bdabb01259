# An ATLAS-like detector at 13 TeV. Energies are in GeV. Regions are listed outward, each up to its
# eta_max, and nothing is seen beyond the last. Terms of a resolution add in quadrature.
format_version: 1

# Figures of CheckMATE 2.0.26's ATLAS model. The two measurements combine as
# sigma(pT)/pT = MS * ID / sqrt(MS^2 + ID^2), each being inverse/pT, constant and linear*pT.
muon_efficiency:
  - {eta_max: 0.1, efficiency: 0.588}
  - {eta_max: 2.5, efficiency: 0.98}
muon_spectrometer:
  - {eta_max: 1.05, inverse: 0.24, constant: 0.02676, linear: 0.00012}
  - {eta_max: 2.5, constant: 0.0388, linear: 0.00016}
muon_tracker:
  - {eta_max: 1.05, constant: 0.01607, linear: 0.000307}
  - {eta_max: 2.5, constant: 0.03, linear: 0.000387}

# Figures of the Delphes ATLAS card: sigma(E)/E is stochastic/sqrt(E), constant and inverse/E.
ecal:
  - {eta_max: 3.2, stochastic: 0.101, constant: 0.0017}
  - {eta_max: 4.9, stochastic: 0.285, constant: 0.035}
hcal:
  - {eta_max: 1.7, stochastic: 0.52, constant: 0.03, inverse: 1.59}
  - {eta_max: 3.2, stochastic: 0.706, constant: 0.05}
  - {eta_max: 4.9, stochastic: 1.0, constant: 0.094}

# From CheckMATE: anti-kt jets, and a vector of Gaussian length added to the missing ET for pile-up.
jet_radius: 0.4
met_noise: 20.0

# Our own round choices.
tower_size: 0.1
jet_pt_min: 15.0
lepton_pt_min: 3.0
isolation_radius: 0.3
electron_eta_max: 2.5
electron_isolation_max: 0.15
b_tag_efficiency: 0.77
b_mistag_rate: 0.01
