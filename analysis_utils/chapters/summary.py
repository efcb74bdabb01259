"""The first page: the book's answer, its one figure, and the curve to cite."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.check_grid import check_grid_tasks
from analysis_utils.analysis.counting.curves import (
    best_of_cuts,
    bounds_for,
    method_limits,
    over_paper_trident,
    strongest_bound,
)
from analysis_utils.analysis.counting.limits import network_limits, network_trainings, search_tasks
from analysis_utils.analysis.experiment import RUN_2_ENERGY, Experiment
from analysis_utils.analysis.fits import fit_searches, run_conditions
from analysis_utils.analysis.peak_fit.idealised import three_muon_gain_tasks
from analysis_utils.analysis.peak_fit.limits import (
    ATLAS_SEARCHED_UP_TO,
    cited_luminosity,
    peak_searches,
    strongest_limit,
    with_new_ground,
)
from analysis_utils.analysis.published import PAPER_RULE, paper_values, recorded_run
from analysis_utils.analysis.recorded.cms_recast import cms_limits
from analysis_utils.analysis.study import Study
from analysis_utils.book.tables import MASS_HEADER, labelled
from analysis_utils.book.words import (
    beyond_paper_trident,
    extreme_gains,
    how_much_stronger,
    mass_ranges,
)
from analysis_utils.model.bounds import bound_at
from analysis_utils.model.dark_matter import NO_DARK_MATTER, DarkMatter
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL, MASS_LABEL, use_mass_axis
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics.measured import lookup


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    return [
        *check_grid_tasks(study),
        *search_tasks(study, network_trainings(study.settings, ["3mu"])),
        *three_muon_gain_tasks(study),
    ]


def headline(study: Study) -> pd.DataFrame:
    """At each mass: the paper's network under its own rule, our peak fit, and existing limits."""
    settings = study.settings
    atlas = study.under(Experiment.atlas(settings))
    recast = cms_limits(study)
    curves = {
        "network": best_of_cuts(network_limits(study.changed(rule=PAPER_RULE), ["3mu"])),
        "peak_fit": fit_searches(atlas, peak_searches(atlas), [run_conditions(settings)]),
        "cms": recast.assign(g_limit=recast["g_observed"], g_error=recast["g_observed_error"]),
    }
    table = pd.DataFrame({"mass": settings.masses})
    for name, limits in curves.items():
        table = table.join(_as_column(limits, name), on="mass")
    return table.assign(
        trident=[bound_at("trident", mass) for mass in table["mass"]],
        indirect=table["mass"].map(strongest_bound(table["mass"], ["trident", "tau_decay"])),
    )


def _as_column(limits: pd.DataFrame, name: str) -> pd.DataFrame:
    columns = limits.set_index("mass")[["g_limit", "g_error"]]
    return columns.set_axis([name, f"{name}_error"], axis="columns")


def _paper_network(table: pd.DataFrame) -> pd.DataFrame:
    """The network of a ``headline``, with its ratio to the paper's trident bound."""
    return over_paper_trident(
        table.assign(g_limit=table["network"], g_error=table["network_error"])
    )


def headline_layout(table: pd.DataFrame, cited: pd.DataFrame, luminosity: float) -> pd.DataFrame:
    """A ``headline`` for ``luminosity`` [1/fb], with the ``curve_to_cite`` in front."""
    shown = table.join(_as_column(cited, "cited"), on="mass")
    shown["over_trident"] = _paper_network(table)["ratio"]
    shown["over_trident_error"] = _paper_network(table)["ratio_error"]
    shown["indirect"] = [float(f"{bound:.2g}") for bound in shown["indirect"]]
    headers = {
        "mass": MASS_HEADER,
        "cited": f"Ours, {cited['luminosity'].iloc[0]:g} fb⁻¹",
        "peak_fit": f"Ours, {luminosity:g} fb⁻¹",
        "indirect": "Tridents or τ",
        "network": f"Paper's NN, {luminosity:g} fb⁻¹",
        "over_trident": "… over its trident bound",
    }
    return labelled(shown, headers)


def answer(
    reach: pd.DataFrame,
    recast: pd.DataFrame,
    table: pd.DataFrame,
    gain: pd.DataFrame,
    settings: Settings,
) -> str:
    """The three questions of the first page, each with its answer.

    The tables are ``reach_limits``, the recast, the ``headline`` and the ``three_muon_gain``.
    """
    return (
        f"**Can the LHC find it?** {_what_the_lhc_can_do(reach, recast, settings.dark_matter)}\n\n"
        f"**Does the paper hold?** {_whether_the_paper_holds(table, settings)}\n\n"
        f"**What do we add?** {_what_we_add(gain)}"
    )


def _what_the_lhc_can_do(reach: pd.DataFrame, recast: pd.DataFrame, dark: DarkMatter) -> str:
    marked = with_new_ground(reach, recast, dark).sort_values("mass")

    def new_at(rule: str, luminosity: float) -> str:
        rows = marked[(marked["rule"] == rule) & (marked["luminosity"] == luminosity)]
        return mass_ranges(rows["mass"], rows["new"]) if rows["new"].any() else ""

    sentences = []
    now = cited_luminosity(reach)
    for luminosity in dict.fromkeys([now, reach["luminosity"].max()]):
        excluded = new_at("cls", luminosity)
        discovered = new_at("discovery", luminosity)
        if discovered and excluded:
            sentences.append(
                f"With {luminosity:g} fb⁻¹, a search would test couplings that are still allowed at"
                f" {excluded}, and could make a discovery at {discovered}."
            )
        elif excluded:
            sentences.append(
                f"With {luminosity:g} fb⁻¹, a search would test couplings that are still allowed at"
                f" {excluded}."
            )
        else:
            sentences.append(
                f"With {luminosity:g} fb⁻¹, a search would not clearly pass the existing bounds"
                f" at any of this run's masses above {ATLAS_SEARCHED_UP_TO:g} GeV."
            )
    can_discover = marked.loc[marked["rule"] == "discovery", "new"].any()
    return " ".join(["Yes.", *sentences] if can_discover else sentences)


def _whether_the_paper_holds(table: pd.DataFrame, settings: Settings) -> str:
    """The recorded run decides, since its errors are the smaller and its settings the paper's."""
    paper = paper_values()
    lightest, heaviest = paper["beats_trident_in_mass_range"]

    def claimed(limits: pd.DataFrame) -> pd.DataFrame:
        return beyond_paper_trident(limits[limits["mass"].between(lightest, heaviest)])

    runs = {}
    if recorded := recorded_run():
        limits = best_of_cuts(recorded.tables["limits"].query("channel == '3mu'"))
        network = method_limits(limits, method="nn", rule=PAPER_RULE)
        runs["in a recorded run at its sample size"] = claimed(network)
    conditions = (settings.luminosity, settings.sqrt_s, settings.dm_charge)
    if conditions == (paper["luminosity"], RUN_2_ENERGY, 0):
        runs["in this run"] = claimed(_paper_network(table))
    if not runs:
        return "This run cannot say, since it has another luminosity or energy, or dark decays."

    beats = next(iter(runs.values()))["beats"]
    verdict = "Largely" if beats.mean() > 0.5 else "In part" if beats.any() else "Not in this run"
    places = [f"{mass_ranges(run['mass'], run['beats'])} {name}" for name, run in runs.items()]
    return (
        f"{verdict}. It claims to beat the bound from neutrino tridents at {lightest}–{heaviest}"
        f" GeV. [Its network](limits_3mu.ipynb) clearly does so at {', and at '.join(places)}. We"
        " [judge each finding](claims.ipynb)."
    )


def _what_we_add(gain: pd.DataFrame) -> str:
    split = paper_values()["high_met_cut_from_mass"]
    light = lookup(gain, "light")
    heavy = lookup(gain, "heavy")
    sentences = [
        "We fit [the dimuon peak](stronger_search.ipynb), in [a real detector](backgrounds.ipynb)"
        " whose backgrounds we [check against LHC data](data_comparison.ipynb)."
    ]
    if light.is_known and heavy.is_known:
        sentences.append(
            f"On the same events, the fit's limit is on average {how_much_stronger(light)} that of"
            f" the paper's better classifier below {split} GeV, and {how_much_stronger(heavy)} it"
            f" from there up. {extreme_gains(gain)}"
        )
    return " ".join(sentences)


def plot_headline(
    reach: pd.DataFrame, recast: pd.DataFrame, sqrt_s: float, dark: DarkMatter = NO_DARK_MATTER
) -> Figure:
    """The ``curve_to_cite`` and the highest luminosity, under all that is excluded already."""
    fig, ax = style.figure(MASS_LABEL, f"Coupling {COUPLING_LABEL}", height=4.0)
    fig.set_figwidth(7.6)
    use_mass_axis(ax)
    known = reach.assign(g_limit=reach["g_limit"].where(reach["perturbative"]))
    cited = cited_luminosity(reach)
    highest = reach["luminosity"].max()

    def draw(rule: str, luminosity: float, label: str, **look: Any) -> None:
        rows = known[(known["rule"] == rule) & (known["luminosity"] == luminosity)]
        error = np.minimum(rows["g_error"], 0.9 * rows["g_limit"])
        marker = "o" if rows["g_limit"].count() < 3 else ""
        label = label.format(f"{luminosity:g} fb⁻¹")
        style.curve(ax, rows["mass"], rows["g_limit"], error, label=label, marker=marker, **look)

    draw("cls", cited, "Exclusion, {}: the curve to cite", color=style.BLUE, lw=3, zorder=4)
    if highest != cited:
        draw("cls", highest, "Exclusion, {}", color=style.VERMILION, lw=1.5)
    draw("discovery", highest, "Discovery at 5σ, {}", color=style.VERMILION, lw=1.5, ls="--")

    masses = np.unique(bounds_for(reach)["mass"])
    excluded = strongest_limit(pd.Index(masses), recast, dark)
    top = max(excluded.max(), known["g_limit"].max()) * 1.3
    ax.fill_between(
        excluded.index, excluded, top, color="#DDE0E4", lw=0, zorder=0, label="Excluded already"
    )
    ax.plot(excluded.index, excluded, color=style.GREY, lw=0.8, zorder=1)
    bottom = np.fmin(excluded.min(), known["g_limit"].min()) / 1.5
    ax.set(xlim=(masses[0], masses[-1]), ylim=(bottom, top))
    note = f"Expected at 95% CL, {sqrt_s / 1000:g} TeV, three muons"
    ax.text(0.98, 0.05, note, transform=ax.transAxes, ha="right", fontsize=10)
    style.legend(fig, columns=2)
    return fig
