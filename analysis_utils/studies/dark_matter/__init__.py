"""Decays of the Z' to dark matter, measured in two-muon events."""

from analysis_utils.studies.dark_matter.fit import DarkFit
from analysis_utils.studies.dark_matter.peak_ratio import (
    measured_ratios,
    peak_ratio_table,
    peak_yields,
    ratios_as_in_paper,
    ratios_by_coupling,
    separating_luminosity,
    tagged_spectrum,
    yields_by_training,
)
