"""The paper's search, and its claims."""

from analysis_utils.pipeline.results import auc_table, paper_trainings, search_limits
from analysis_utils.pipeline.run_classifiers import save_classifiers
from analysis_utils.pipeline.training import Training
from analysis_utils.studies.paper.claims import all_importance, condition_effects
from analysis_utils.studies.paper.cross_checks import ranking_by_measure, run_cross_checks
from analysis_utils.studies.paper.importance import (
    feature_variants,
    importance_table,
    importance_without_top,
    main_trees,
    rank_agreement,
)
from analysis_utils.studies.paper.judgement import judge_paper
from analysis_utils.studies.paper.learning import (
    auc_by_trees,
    compared_aucs,
    compared_sets,
    loss_curves,
    mixture_scores,
    network_parameters,
)
from analysis_utils.studies.paper.limits import (
    below_bounds,
    beside_recorded,
    best_of_cuts,
    method_limits,
    network_limits,
    threshold_curves,
    untrained_loss,
    user_limits,
)
from analysis_utils.studies.paper.selection import (
    background_yield,
    cut_flows,
    feature_shapes,
    leading_channel,
    nearest_masses,
    process_shares,
    shown_signals,
    yields,
)
from analysis_utils.studies.paper.tagging import (
    TAGGED_VARIABLES,
    tagged_events,
    tagging_with_scatter,
)
from analysis_utils.studies.paper.variants import BASELINE, compare_variants, side_variants
from analysis_utils.studies.paper.verdicts import ALIKE, MISSING_FROM_LIST, ROUNDED, lookup
from analysis_utils.studies.published import paper_table, recorded_run
