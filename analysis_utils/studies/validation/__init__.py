"""The simulation and the file readers against independent references."""

from analysis_utils.studies.validation.bump_hunt import bump_hunt_check
from analysis_utils.studies.validation.own_events import example_study
from analysis_utils.studies.validation.shared_showers import limits_on_own_showers, shared_over_own
from analysis_utils.studies.validation.simulation import (
    CROSS_SECTION_TOLERANCE,
    checked_cross_sections,
    checked_matrix_elements,
    detector_peaks,
    sample_sizes,
)
