"""Past the paper: CLs fits, the true coupling, the peak fit and further backgrounds."""

from analysis_utils.studies.realistic.backgrounds import (
    STEPS,
    RealisticSearch,
    limit_changes,
    measured_steps,
)
from analysis_utils.studies.realistic.cls import (
    ALL_NUISANCES,
    method_check,
    nuisance_costs,
    nuisance_limits,
    paper_searches,
)
from analysis_utils.studies.realistic.cms_recast import (
    cms_comparison,
    cms_limits,
    electron_gain,
    leading_order_recast,
    over_cms_background,
)
from analysis_utils.studies.realistic.fits import fit_searches, run_conditions
from analysis_utils.studies.realistic.open_data import (
    data_chi_squared,
    data_comparison,
    data_limits,
    observed_table,
)
from analysis_utils.studies.realistic.other_models import cross_section_limits
from analysis_utils.studies.realistic.reach import (
    against_atlas,
    bounds_for,
    explorer_grid,
    gains_over_cms,
    headline,
    idealised_reach,
    new_ground,
    reach_limits,
    row_near,
)
from analysis_utils.studies.realistic.stronger_search import (
    MAIN_METHODS,
    NO_CLASSIFIER,
    PAPER,
    THREE_MUONS,
    all_methods,
    closure,
    compare_with_paper,
    example_spectrum,
    fair_gain,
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
from analysis_utils.studies.realistic.wz_distributions import (
    recoil_correction,
    wz_chi_squared,
    wz_comparison,
)
