"""The paper's networks, not retrained, as a real detector and each background join in turn."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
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
from analysis_utils.analysis.samples.chunks import Component
from analysis_utils.analysis.samples.production import sample_size
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training
from analysis_utils.analysis.true_signal import mass_grid
from analysis_utils.features import FEATURES
from analysis_utils.model import ZPrime
from analysis_utils.plots import style
from analysis_utils.plots.axes import met_label
from analysis_utils.plots.limits import plot_limits
from analysis_utils.runner import Task
from analysis_utils.statistics import Measured, Scored, Status, mean_ratio
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.scored import typical_weight
from analysis_utils.statistics.weighted import upper_bound

# Each step adds to the one before it.
STEPS = {
    "paper": "The paper's conditions",
    "cuts": "A real detector and cuts",
    "nnlo": "+ K factors, ttV, tribosons",
    "top": "+ top pairs",
    "drell_yan": "+ Drell-Yan",
    "bound": "Both at +1σ",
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
    samples = {one: reducible_sample(atlas.production, one) for one in REDUCIBLE_PROCESSES}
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
                scans = [_scan_at(name, study, atlas, one) for one in study.replicas(training)]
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
    tables, cuts = yields.groupby(["channel", "met_min"], sort=False), yields["cut"].unique()
    fig, axes = style.panels(tables.ngroups, height=2.4, sharex=True)
    for ax, (_, table) in zip(axes, tables, strict=True):
        for place, (name, rows) in enumerate(table.groupby("background", sort=False)):
            x, colour = np.arange(len(rows)) + 0.12 * (place - 1), style.COLOURS[place]
            label, events = (
                str(name)[0].upper() + str(name)[1:],
                rows["events"].where(rows["events"] > 0),
            )
            ax.errorbar(x, events, rows["events_error"], fmt="o", color=colour, label=label)
        channel, cut = table.iloc[0][["channel", "met_min"]]
        ax.set(yscale="log", title=f"{channel[0]}μ, {met_label(cut)}", xlim=(-0.5, len(cuts) - 0.5))
        ax.set_xticks(range(len(cuts)), [name.capitalize() for name in cuts])
        ax.set_xticks([], minor=True)
    for ax in axes[::2]:
        ax.set_ylabel("Expected events")
    style.legend(fig)
    return fig


def plot_steps(limits: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """One channel's ``limits`` at each ``step`` of ``labels``, and their ratio to the first."""
    fig = plot_limits(limits, "step", panels="met_min", ratio_to=next(iter(labels)), labels=labels)
    fig.axes[-1].set(yscale="log", ylim=(0.7, 50))
    return fig
