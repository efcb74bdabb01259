"""Past the paper: CLs fits, the true coupling, the peak fit and further backgrounds."""

from analysis_utils.studies.realistic.backgrounds import STEPS, RealisticSearch, limit_changes
from analysis_utils.studies.realistic.cls import (
    ALL_NUISANCES,
    method_check,
    nuisance_costs,
    nuisance_limits,
    paper_searches,
)
from analysis_utils.studies.realistic.fits import Conditions, fit_searches, run_conditions
from analysis_utils.studies.realistic.reach import (
    bounds_for,
    explorer_grid,
    headline,
    new_ground,
    reach_limits,
    row_near,
)
from analysis_utils.studies.realistic.stronger_search import (
    MAIN_METHODS,
    PAPER,
    PAPER_TREES,
    all_methods,
    closure,
    compare_with_paper,
    example_spectrum,
    gains,
    mean_closure,
    room_left,
    stronger_searches,
)
from analysis_utils.studies.realistic.true_coupling import (
    interference,
    paper_method,
    scaled_searches,
    yields_over_g2,
)
from analysis_utils.studies.realistic.wz_rate import published_wz
