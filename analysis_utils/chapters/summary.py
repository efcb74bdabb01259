"""The first page: the book's answer."""

import pandas as pd

from analysis_utils.analysis.counting.curves import best_of_cuts
from analysis_utils.analysis.counting.limits import network_limits
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.fits import fit_searches, run_conditions
from analysis_utils.analysis.peak_fit.limits import peak_searches
from analysis_utils.analysis.published import PAPER_RULE
from analysis_utils.analysis.recorded.cms_recast import cms_limits
from analysis_utils.analysis.study import Study
from analysis_utils.model.bounds import bound_at


def headline(study: Study) -> pd.DataFrame:
    """At each mass: the paper's network under its own rule, our headline, and existing limits."""
    settings = study.settings
    tables = {
        "network": best_of_cuts(network_limits(study.changed(rule=PAPER_RULE), ["3mu"])),
        "peak_fit": fit_searches(
            study,
            peak_searches(study.under(Experiment.atlas(settings))),
            [run_conditions(settings)],
        ),
        "cms": cms_limits(study).drop(columns="g_limit").rename(columns={"g_observed": "g_limit"}),
    }
    table = pd.DataFrame({"mass": settings.masses})
    for name, limits in tables.items():
        columns = limits.set_index("mass").loc[:, ["g_limit", "g_error"]]
        table = table.join(columns.set_axis([name, f"{name}_error"], axis="columns"), on="mass")
    return table.assign(trident=[bound_at("trident", mass) for mass in table["mass"]])
