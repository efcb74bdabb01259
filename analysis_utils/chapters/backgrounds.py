"""The paper's networks, not retrained, as a real detector and each background join in turn."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from analysis_utils.analysis.backgrounds.fakes import fake_factors, full_normalisation
from analysis_utils.analysis.backgrounds.k_factors import boson_k_factors
from analysis_utils.analysis.backgrounds.leading_order import reducible_sample
from analysis_utils.analysis.backgrounds.normalisation import DIBOSONS, FAKES, SHIFT
from analysis_utils.analysis.backgrounds.processes import GROUPS, REDUCIBLE_PROCESSES
from analysis_utils.analysis.counting.limits import (
    classifier_limits,
    network_trainings,
    search_tasks,
)
from analysis_utils.analysis.counting.scan import (
    ThresholdScan,
    run_counting,
    scan_limits,
    thresholds_of,
)
from analysis_utils.analysis.cuts import NO_MASK
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.published import paper_values
from analysis_utils.analysis.samples.chunks import Component
from analysis_utils.analysis.samples.production import sample_size
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training
from analysis_utils.analysis.true_signal import mass_grid
from analysis_utils.book.tables import CHANNEL_NAMES, labelled, side_by_side
from analysis_utils.book.words import across_masses, how_much_stronger, mass_ranges
from analysis_utils.features import FEATURES
from analysis_utils.model import ZPrime
from analysis_utils.plots import style
from analysis_utils.plots.axes import met_label
from analysis_utils.plots.limits import plot_limits
from analysis_utils.runner import Task
from analysis_utils.statistics import Measured, Scored, Status, limit_ratios, mean_ratio
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.ratios import found, geometric_mean
from analysis_utils.statistics.scored import typical_weight
from analysis_utils.statistics.weighted import upper_bound

# Each step adds to the one before it.
STEPS = {
    "paper": "The paper's conditions",
    "cuts": "A real detector and cuts",
    "nnlo": "+ K factors, ttV, tribosons",
    "top": "+ top pairs",
    "drell_yan": "+ Drell-Yan",
    "bound": "Top and Drell-Yan at +1σ",
}
# The last of the components that a step has.
_LAST_COMPONENT = {
    "cuts": Component.WW,
    "nnlo": Component.WW,
    "top": Component.TOP,
    "drell_yan": Component.DRELL_YAN,
    "bound": Component.DRELL_YAN,
}
_FAKE_SHIFTS = tuple(SHIFT + part.name.lower() for part in FAKES)
_BACKGROUND_NAMES = {"dibosons": "Dibosons", "top pairs": "Top pairs", "Drell-Yan": "Drell-Yan"}
_STAGE_NAMES = {"preselection": "Isolated muons", "all cuts": "+ trigger and vetoes"}


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    atlas = study.under(Experiment.atlas(study.settings))
    tasks = search_tasks(study, network_trainings(study.settings, list(FEATURES)))
    for channel in FEATURES:
        tasks += _step_tasks(study, atlas, channel)
    return tasks


def k_factors(study: Study) -> pd.DataFrame:
    """For each boson pair at 13 TeV: our rate and the NNLO one, in fb, and their ratio."""
    return study.value(boson_k_factors(study.settings), "Integrating")


def reducible_table(atlas: Study) -> pd.DataFrame:
    """Each sample of top pairs and Drell-Yan at leading order, and what passes the cuts."""
    samples = {
        process: reducible_sample(atlas.production, process) for process in REDUCIBLE_PROCESSES
    }
    atlas.prepare(samples.values())
    rows = []
    for process, sample in samples.items():
        generated = atlas.cut_flow(sample).steps[0]
        passing = Scored.of(atlas.events(sample, columns=()), None).above(-np.inf)
        rows.append(
            {
                "channel": process.channel,
                "group": process.group,
                "process": process.name,
                "sigma_fb": generated.weight,
                "events": generated.events,
                "event_weight_fb": generated.weight / generated.events,
                "passing_fb": Measured(float(passing.total), math.sqrt(passing.variance)),
                "effective": float(passing.effective_events),
            }
        )
    return tabulate(rows)


def fake_factor_table(atlas: Study) -> pd.DataFrame:
    """For each group of fake muons: its estimates, the factors taken, and their uncertainty."""
    used = atlas.value(full_normalisation(atlas.production, "3mu"), "Simulating")
    estimates = atlas.value(fake_factors(atlas.production))
    rows = []
    for group, part in GROUPS.items():
        row: dict[str, object] = {"background": group}
        for source in estimates["source"].unique():
            row[source] = lookup(estimates, "factor", component=part, source=source)
        row["hard_factor"] = used.factors[part]
        row["soft_factor"] = used.factors[part] * used.soft_factors[part]
        row["uncertainty"] = used.uncertainties[part]
        rows.append(row)
    return tabulate(rows)


def background_yields(atlas: Study) -> pd.DataFrame:
    """Expected events of identified, isolated muons, then after the trigger and the vetoes."""
    settings = atlas.settings
    isolation_only = atlas.experiment.with_cuts(
        single_muon_trigger=0,
        dimuon_trigger=0,
        perfect_trigger=True,
        b_jet_veto=False,
        electron_veto=False,
        masked=NO_MASK,
    )
    stages = {"preselection": atlas.under(isolation_only), "all cuts": atlas}
    groups = {"dibosons": DIBOSONS} | {name: (part,) for name, part in GROUPS.items()}
    rows = []
    for channel, met_min, stage in itertools.product(FEATURES, settings.met_cuts, stages):
        (sample,) = stages[stage].backgrounds(channel)
        events = atlas.events(sample, met_min, columns=["component"])
        for name, components in groups.items():
            own = events[events["component"].isin(components)]
            counted = Scored.of(own, None).above(-np.inf, settings.luminosity)
            one_more = settings.luminosity * typical_weight(own["weight"].to_numpy())
            rows.append(
                {
                    "channel": channel,
                    "met_min": met_min,
                    "background": name,
                    "cut": stage,
                    "events": Measured(float(counted.total), math.sqrt(counted.variance)),
                    "simulated": float(counted.effective_events),
                    "upper_bound": float(upper_bound(*counted, one_more)) or math.nan,
                }
            )
    return tabulate(rows)


def limits_by_step(study: Study, atlas: Study) -> pd.DataFrame:
    """Rows of ``limits.csv`` for each of ``STEPS``, named in ``step`` and in ``method``.

    The networks are those of the paper's ``study``, and the events those of ``atlas``.
    """
    counting = run_counting(study.settings)
    tables = []
    for channel in FEATURES:
        study.run(_step_tasks(study, atlas, channel), "Simulating and training")
        signals = _signals(atlas, channel)
        for training in network_trainings(study.settings, [channel]):
            tables.append(
                classifier_limits(study, [training]).assign(step="paper", method="nn_paper")
            )
            for name in _LAST_COMPONENT:
                replicas = study.replicas(training)
                scans = [_scan_at(name, study, atlas, replica) for replica in replicas]
                limits = scan_limits(
                    atlas, scans, signals, counting, met_min=training.met_min, method=f"nn_{name}"
                )
                if _LAST_COMPONENT[name] in FAKES:
                    limits = _flagged(limits, study, atlas, training, _LAST_COMPONENT[name])
                tables.append(limits.assign(step=name))
    return pd.concat(tables, ignore_index=True)


def _signals(atlas: Study, channel: str) -> list[Sample]:
    events = sample_size(atlas.production.test_signal_events // 3)
    masses = atlas.masses or mass_grid(atlas)[:1]
    return [atlas.simulate(channel, ZPrime(m, atlas.settings.coupling), events) for m in masses]


def _step_tasks(study: Study, atlas: Study, channel: str) -> list[Task[Any]]:
    trainings = network_trainings(study.settings, [channel])
    replicas = [replica for training in trainings for replica in study.replicas(training)]
    return study.tasks(_signals(atlas, channel) + atlas.backgrounds(channel), replicas)


def _scan_at(step_name: str, study: Study, atlas: Study, training: Training) -> ThresholdScan:
    """The scan of a network over the events that a step has, with the weights that it has."""
    backgrounds = atlas.backgrounds(training.channel)
    at_leading_order = step_name == "cuts"

    def scorer(samples: Sequence[Sample], subset: str) -> Scored:
        (sample,) = samples
        if sample.model:
            scale = 1 / atlas.experiment.signal_k_factor if at_leading_order else 1.0
            return study.scores(training, [sample], subset, [scale])
        events = study.scored_events(
            training, sample, subset, ("component", "factor", *_FAKE_SHIFTS)
        )
        weight = events["weight"] * (events["component"] <= _LAST_COMPONENT[step_name])
        if at_leading_order:
            weight /= events["factor"]
        elif step_name == "bound":
            weight *= 1 + events[list(_FAKE_SHIFTS)].sum(axis=1)
        return Scored.of(events.assign(weight=weight))

    return ThresholdScan(scorer, backgrounds, thresholds_of(study.settings))


def _flagged(
    limits: pd.DataFrame, study: Study, atlas: Study, training: Training, added: Component
) -> pd.DataFrame:
    """A limit is in doubt if the ``added`` background could double all that we see."""
    luminosity = study.settings.luminosity
    (background,) = atlas.backgrounds(training.channel)
    events = study.scored_events(training, background, "test", ["component"])
    scored = Scored.of(events[events["component"] == added])
    counted = scored.above(limits["threshold"].fillna(0).to_numpy(), luminosity)
    unseen = upper_bound(*counted, luminosity * scored.tail_weight) - counted.total
    unmeasured = (unseen > np.maximum(limits["n_background"], 1)) | (not scored.tail_weight)
    in_doubt = unmeasured & np.isfinite(limits["g_limit"])
    return limits.assign(status=limits["status"].mask(in_doubt, str(Status.FEW_REDUCIBLE)))


def measured_steps(limits: pd.DataFrame) -> pd.DataFrame:
    """``limits_by_step`` without the values that lack simulated reducible events."""
    return limits.assign(g_limit=limits["g_limit"].where(limits["status"] != Status.FEW_REDUCIBLE))


def limit_changes(limits: pd.DataFrame) -> pd.DataFrame:
    """Each step's limit over the paper's, in the geometric mean over the measured masses."""
    rows = []
    for (channel, met_min), table in limits.groupby(["channel", "met_min"], sort=False):
        paper = table[table["step"] == "paper"]
        for name in _LAST_COMPONENT:
            own = table[table["step"] == name]
            rows.append(
                {
                    "channel": channel,
                    "met_min": met_min,
                    "step": name,
                    "ratio": mean_ratio(measured_steps(own), paper),
                    "masses_with_too_few_events": (own["status"] == Status.FEW_REDUCIBLE).sum(),
                }
            )
    return tabulate(rows)


def plot_background_yields(yields: pd.DataFrame) -> Figure:
    """Each background after each cut. One with no simulated event left is not drawn."""
    searches = yields.groupby(["channel", "met_min"], sort=False)
    stages = [_STAGE_NAMES.get(cut, cut) for cut in yields["cut"].unique()]
    fig, axes = style.panels(searches.ngroups, height=2.4, sharex=True)
    for ax, ((channel, met_min), table) in zip(axes, searches, strict=True):
        for place, (name, rows) in enumerate(table.groupby("background", sort=False)):
            ax.errorbar(
                x=np.arange(len(rows)) + 0.12 * (place - 1),
                y=rows["events"].where(rows["events"] > 0),
                yerr=rows["events_error"],
                fmt="osD"[place % 3],
                color=style.COLOURS[place],
                label=_BACKGROUND_NAMES.get(str(name), name),
            )
        ax.set_title(f"{CHANNEL_NAMES[str(channel)]}, {met_label(met_min)}")
        ax.set(yscale="log", xlim=(-0.5, len(stages) - 0.5))
        ax.set_xticks(range(len(stages)), stages)
        ax.set_xticks([], minor=True)
    left_column = axes[::2]
    for ax in left_column:
        ax.set_ylabel("Expected events")
    style.legend(fig)
    return fig


def plot_steps(limits: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """One channel's ``limits`` at each ``step`` of ``labels``, and their ratio to the first."""
    first = next(iter(labels))
    title = f"The {CHANNEL_NAMES[limits['channel'].iloc[0]]} network"
    fig = plot_limits(limits, "step", panels="met_min", ratio_to=first, labels=labels, title=title)

    ratios = limit_ratios(limits, limits[limits["step"] == first], on=("met_min", "mass"))
    lowest = min([1, *ratios["ratio"]])
    highest = max([2, *ratios["ratio"]])
    ratio_ax = fig.axes[limits["met_min"].nunique()]  # the others share its scale
    ratio_ax.set(yscale="log", ylim=(lowest / 1.2, highest * 1.3))
    ratio_ax.set_ylabel("Ratio to the\nfirst step", fontsize=10)
    ratio_ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ratio_ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ratio_ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    return fig


def k_factor_layout(factors: pd.DataFrame) -> pd.DataFrame:
    """``k_factors`` as the page shows them."""
    headers = {
        "process": "Process",
        "leading_order": "Our leading order [fb]",
        "nnlo": "Published NNLO [fb]",
        "k_factor": "K factor",
    }
    return labelled(factors, headers)


def fake_factor_layout(factors: pd.DataFrame) -> pd.DataFrame:
    """The ``fake_factor_table`` as the page shows it."""
    table = factors.round({"hard_factor": 1, "soft_factor": 1})
    table["uncertainty"] = factors["uncertainty"].map("{:.0%}".format, na_action="ignore")
    headers = {
        "background": "Fakes from",
        "open_data": "ATLAS's simulation",
        "soft": "Its soft region",
        "on_z": "Its WZ region",
        "hard_factor": "Used above 20 GeV",
        "soft_factor": "Used below",
        "uncertainty": "Uncertainty",
    }
    return labelled(table, headers, _BACKGROUND_NAMES)


def limit_change_layout(changes: pd.DataFrame) -> pd.DataFrame:
    """``limit_changes`` with a row for each step, and a column for each channel and cut."""
    cuts = changes["met_min"].map("MET ≥ {:g} GeV".format)
    table = changes.assign(
        Step=changes["step"].map(STEPS), search=changes["channel"].map(CHANNEL_NAMES) + ", " + cuts
    )
    return side_by_side(table, rows="Step", by="search", value="ratio")


def answer(limits: pd.DataFrame) -> str:
    """What a real experiment costs at the lowest MET cut, from ``limits_by_step``."""
    loose = measured_steps(limits[limits["met_min"] == limits["met_min"].min()])
    three_muons = _three_muon_cost(loose[loose["channel"] == "3mu"])
    two_muons = _two_muon_cost(loose[loose["channel"] == "2mu"])
    return f"{three_muons} {two_muons}"


def _real_over_ideal(limits: pd.DataFrame) -> pd.DataFrame:
    real = limits[limits["step"] == "drell_yan"]
    ideal = limits[limits["step"] == "paper"]
    return limit_ratios(real, ideal)


def _three_muon_cost(limits: pd.DataFrame) -> str:
    ratios = _real_over_ideal(limits)
    if ratios.empty:
        return "This run has too few simulated events to tell what the three-muon search loses."
    met_min = limits["met_min"].iloc[0]
    split = paper_values()["high_met_cut_from_mass"]
    light = geometric_mean(ratios[ratios["mass"] < split])
    heavy = geometric_mean(ratios[ratios["mass"] >= split])
    spread = f" The ratio runs {across_masses(ratios)}." if len(ratios) > 1 else ""
    if not (light.is_known and heavy.is_known):
        return (
            f"With three muons and missing energy above {met_min:g} GeV, the real limit on $g$ is"
            f" on average {how_much_stronger(geometric_mean(ratios))} the ideal one.{spread}"
        )
    return (
        f"With three muons and missing energy above {met_min:g} GeV, the real limit on $g$ is on"
        f" average {how_much_stronger(light)} the ideal one for a $Z'$ below {split} GeV, and"
        f" {how_much_stronger(heavy)} it for a heavier one.{spread}"
    )


def _two_muon_cost(limits: pd.DataFrame) -> str:
    ratios = _real_over_ideal(limits)
    if ratios.empty:
        return "With two muons, too few simulated events are left to tell."
    masses = limits.loc[limits["step"] == "drell_yan", "mass"].sort_values()
    measured = masses.isin(ratios["mass"])
    cost = how_much_stronger(geometric_mean(ratios))
    if measured.all():
        return (
            f"With two muons, the real limit is on average {cost} the ideal one, by a factor"
            f" {across_masses(ratios)}."
        )
    return (
        f"With two muons, the real limit is {cost} the ideal one at"
        f" {mass_ranges(masses, measured)}; at the other masses, too few simulated events are left"
        " to tell."
    )


def limits_left_out(limits: pd.DataFrame) -> str:
    """How many of the ``limits_by_step`` rest on too few top pairs or Drell-Yan events."""
    left_out = (limits["status"] == Status.FEW_REDUCIBLE).sum()
    if not left_out:
        return ""
    return (
        f"We leave out {left_out} of the {len(found(limits))} limits, because too few simulated"
        " top pairs or Drell-Yan events pass their threshold."
    )
