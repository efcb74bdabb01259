"""The search with normalised dibosons, an experiment's cuts, top pairs and Drell-Yan."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.events import Bools, Floats
from analysis_utils.pipeline.limit_tables import counting_table
from analysis_utils.pipeline.results import run_experiment, thresholds_of
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.settings import Settings
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.training import Training
from analysis_utils.statistics import (
    CountingLimit,
    Scored,
    Status,
    excluded_signal,
    mean_ratio,
)
from analysis_utils.statistics.ratios import found, scaled_shifts
from analysis_utils.statistics.weighted import HALF_SAMPLES, upper_bound
from analysis_utils.studies.realistic.reducible_samples import (
    DRELL_YAN,
    REDUCIBLE_PROCESSES,
    TOP,
    reducible_sample,
)
from analysis_utils.studies.realistic.wz_rate import fiducial_wz, published_wz

# Each step adds to the one before it.
STEPS = {
    "paper": "The paper's method",
    "nnlo": "Dibosons at NNLO",
    "cuts": "+ trigger, isolation, b veto",
    "top": "+ top pairs",
    "drell_yan": "+ Drell-Yan",
    "bound": "Both at their upper bound",
}
CUT_COLUMNS = ("mu0_pt", "mu1_pt", "max_isolation", "n_bjets")

_GROUPS = {"top": (TOP,), "drell_yan": (TOP, DRELL_YAN)}
_RATE_PATTERN = scaled_shifts(HALF_SAMPLES[:, 2] - 1, 1.0)
_HALVES = ("selection", "test")


def experiment_cuts(table: pd.DataFrame, settings: Settings) -> dict[str, Bools]:
    """The events left after the trigger, then the isolation, then the b-jet veto."""
    leading, second, isolation, b_jets = (table[name].to_numpy() for name in CUT_COLUMNS)
    fired = (leading >= settings.single_muon_trigger) | (second >= settings.dimuon_trigger)
    isolated = fired & (isolation <= settings.isolation_max)
    vetoed = isolated & (b_jets == 0) if settings.b_jet_veto else isolated
    return {"trigger": fired, "isolation": isolated, "b_veto": vetoed}


def pass_rate(kept: Bools) -> tuple[float, float]:
    """The share of events kept, and its relative error. Jeffreys's prior keeps it above zero."""
    passed = kept.sum() + 0.5
    rate = passed / (len(kept) + 1)
    return rate, math.sqrt((1 - rate) / passed)


def estimate_or_bound(events: Scored, heaviest: float, settings: Settings) -> tuple[float, ...]:
    """The expected events and their error, if enough are simulated; that number; and the bound.

    ``heaviest`` is the largest weight, in fb, that an event of the sample can have.
    """
    counted = events.above(-np.inf, settings.luminosity)
    simulated = float(counted.effective_events)
    known = 1.0 if simulated >= settings.min_background_mc else math.nan
    bound = float(upper_bound(*counted, settings.luminosity * heaviest)) if heaviest else math.nan
    return known * float(counted.total), known * math.sqrt(counted.variance), simulated, bound


def limit_changes(limits: pd.DataFrame) -> pd.DataFrame:
    """Each step's limit over the paper's, in the geometric mean over masses with all steps."""
    rows = []
    for (channel, cut), table in limits.groupby(["channel", "met_min"], sort=False):
        complete = found(table).groupby("mass").filter(lambda one: len(one) == len(STEPS))
        paper, *steps = (complete[complete["step"] == step] for step in STEPS)
        too_few = table.loc[table["status"] == Status.FEW_REDUCIBLE, "step"]
        for step, own in zip(list(STEPS)[1:], steps, strict=True):
            rows.append((channel, cut, step, *mean_ratio(own, paper), (too_few == step).sum()))
    columns = ["channel", "met_min", "step", "ratio", "ratio_error", "masses_with_too_few_events"]
    return pd.DataFrame(rows, columns=columns)


class RealisticSearch:
    """The paper's networks, not retrained, facing all backgrounds in both channels."""

    def __init__(self, study: Study) -> None:
        self.study, self.settings = study, study.settings
        settings, channels = study.settings, ("3mu", "2mu")
        self.trainings = [Training(one, cut, "nn") for one in channels for cut in settings.met_cuts]
        parts = {
            channel: [
                reducible_sample(settings, channel, process) for process in REDUCIBLE_PROCESSES
            ]
            for channel in channels
        }
        self._reducible = {channel: _joined(samples) for channel, samples in parts.items()}
        samples = [
            sample
            for channel, reducible in self._reducible.items()
            for sample in (reducible, *study.backgrounds(channel), *study.signals(channel))
        ]
        study.prepare(samples, [one for each in self.trainings for one in study.replicas(each)])
        self.leading_order = fiducial_wz(study)
        self.k_factor = float(published_wz()["sigma_fb"]["nnlo"]) / self.leading_order[0]
        self.k_factor_error = self.k_factor * self.leading_order[1] / self.leading_order[0]
        generated = [study.cut_flow(sample).steps[0] for sample in parts["2mu"]]
        self.processes = pd.DataFrame(
            {
                "group": [process.group for process in REDUCIBLE_PROCESSES],
                "process": [process.name for process in REDUCIBLE_PROCESSES],
                "sigma_fb": [settings.reducible_k_factor * step.weight for step in generated],
                "events": [step.events for step in generated],
            }
        )
        self.processes["event_weight_fb"] = self.processes["sigma_fb"] / self.processes["events"]
        third = study.events(self._reducible["3mu"], columns=(*CUT_COLUMNS, "process"))
        self.third_muon_rates = {
            group: pass_rate(experiment_cuts(self._of(third, (group,)), settings)["b_veto"])
            for group in (TOP, DRELL_YAN)
        }

    def third_muon_share(self, group: str) -> tuple[float, float]:
        """The share of a ``group``'s preselected 3μ events that passes the cuts, and its error."""
        rate, relative_error = self.third_muon_rates[group]
        return rate, rate * relative_error

    def _of(self, table: pd.DataFrame, groups: tuple[str, ...]) -> pd.DataFrame:
        return table[self.processes["group"].isin(groups).to_numpy()[table["process"]]]

    def _heaviest(self, groups: tuple[str, ...]) -> float:
        return float(self.processes["event_weight_fb"][self.processes["group"].isin(groups)].max())

    def yields(self) -> pd.DataFrame:
        """Expected events after each cut, before any classifier, from all simulated events.

        ``events`` is NaN where too few are left for an estimate, and ``upper_bound`` stands for it.
        """
        study, settings, rows = self.study, self.settings, []
        for training in self.trainings:
            channel, cut = training.channel, training.met_min
            dibosons = [
                study.events(one, cut, "all", CUT_COLUMNS) for one in study.backgrounds(channel)
            ]
            reducible = study.events(
                self._reducible[channel], cut, "all", (*CUT_COLUMNS, "process")
            )
            for group in ("dibosons", TOP, DRELL_YAN):
                if group == "dibosons":
                    table, factor = pd.concat(dibosons), self.k_factor
                    heaviest = factor * np.max(table["weight"].to_numpy(), initial=0.0)
                else:
                    table, factor = self._of(reducible, (group,)), settings.reducible_k_factor
                    heaviest = self._heaviest((group,))
                table = table.assign(weight=factor * table["weight"])
                cuts = {"preselection": slice(None), **experiment_cuts(table, settings)}
                for name, kept in cuts.items():
                    counts = estimate_or_bound(Scored.of(table[kept], None), heaviest, settings)
                    rows.append((channel, cut, group, name, *counts))
        columns = ["channel", "met_min", "background", "cut", "events", "events_error"]
        return pd.DataFrame(rows, columns=[*columns, "simulated", "upper_bound"])

    def limits(self) -> pd.DataFrame:
        """Rows of ``limits.csv`` for each of ``STEPS``, named in ``step`` and in ``method``."""
        tables = []
        for training in self.trainings:
            signals = self.study.signals(training.channel)
            replicas = [self._scan(one, signals) for one in self.study.replicas(training)]
            for step in STEPS:
                names: dict[str, Any] = {"met_min": training.met_min, "method": f"nn_{step}"}
                limits = [one[step] for one in replicas]
                tables.append(
                    counting_table(self.study, signals, limits, **names).assign(step=step)
                )
        return pd.concat(tables, ignore_index=True)

    def _halves(
        self, training: Training, samples: list[Sample], extra: tuple[str, ...] = ()
    ) -> list[pd.DataFrame]:
        """The selection and the test set, with the experiment's cuts as a column."""
        tables = [
            pd.concat(
                [self.study.scored_events(training, s, half, CUT_COLUMNS + extra) for s in samples]
            )
            for half in _HALVES
        ]
        return [one.assign(kept=experiment_cuts(one, self.settings)["b_veto"]) for one in tables]

    def _scan(self, training: Training, samples: list[Sample]) -> dict[str, list[CountingLimit]]:
        settings = self.settings
        dibosons = self._halves(training, self.study.backgrounds(training.channel))
        reducible = self._halves(training, [self._reducible[training.channel]], ("process",))
        signals = [self._halves(training, [sample]) for sample in samples]
        limits: dict[str, list[CountingLimit]] = {step: [] for step in STEPS}
        for step in list(STEPS)[:-1]:
            cut, groups = step not in ("paper", "nnlo"), _GROUPS.get(step, ())
            factors = (1.0, 1.0) if step == "paper" else (settings.signal_k_factor, self.k_factor)
            base = [_scored(half, factors[1], cut) for half in dibosons]
            extra = [self._estimate(training.channel, half, groups) for half in reducible]
            direct = _scored(self._of(reducible[1], groups), settings.reducible_k_factor, cut)
            background = [
                Scored(*np.hstack([(one.score, one.weight, one.split) for one in pair]))
                for pair in zip(base, extra, strict=True)
            ]
            cuts, fewest = thresholds_of(settings), float(settings.min_background_mc)
            if groups:
                # One heavy event would forbid every threshold, so only the dibosons are counted.
                cuts, fewest = cuts[base[0].above(cuts).effective_events >= fewest], 0.0
            for halves in signals:
                signal = [_scored(half, factors[0], cut) for half in halves]
                limit = CountingLimit(status=Status.NO_THRESHOLD)
                if len(cuts):
                    experiment = run_experiment(settings, min_background_mc=fewest)
                    limit = experiment.scan(signal, background, cuts)
                if step == "drell_yan":
                    limits["bound"].append(self._bounded(limit, base[1], direct))
                if groups and math.isfinite(limit.g_limit):
                    if training.channel == "3mu":
                        limit = self._with_rate_error(limit, extra[1], groups)
                    if direct.above(limit.threshold).effective_events < settings.min_background_mc:
                        limit = replace(limit, status=Status.FEW_REDUCIBLE)
                limits[step].append(limit)
        return limits

    def _estimate(self, channel: str, table: pd.DataFrame, groups: tuple[str, ...]) -> Scored:
        """Almost no third muon survives the cuts, so in 3mu their pass rate is a weight instead."""
        table, factor = self._of(table, groups), self.settings.reducible_k_factor
        if channel != "3mu":
            return _scored(table, factor, cut=True)
        rates = np.array(
            [self.third_muon_rates[process.group][0] for process in REDUCIBLE_PROCESSES]
        )
        return _scored(table, factor * rates[table["process"]], cut=False)

    def _with_rate_error(
        self, limit: CountingLimit, reducible: Scored, groups: tuple[str, ...]
    ) -> CountingLimit:
        """Add the error of the pass rates, taking that of the worse for both."""
        events = float(reducible.above(limit.threshold, self.settings.luminosity).total)
        error = events * max(self.third_muon_rates[group][1] for group in groups)
        s95 = float(excluded_signal(limit.n_background + error, self.settings.rule))
        shift = math.sqrt(s95 / limit.n_signal) - limit.g_limit
        return replace(
            limit,
            g_error=math.hypot(limit.g_error, shift),
            # The rates come from all events, and move every mass together.
            shifts=tuple(np.add(limit.shifts, _RATE_PATTERN * shift / (limit.g_limit or 1))),
            n_background_error=math.hypot(limit.n_background_error, error),
        )

    def _bounded(self, limit: CountingLimit, dibosons: Scored, reducible: Scored) -> CountingLimit:
        """The limit at the same threshold, with the reducible background at its upper bound."""
        if not math.isfinite(limit.g_limit):
            return limit
        heaviest = 2 * self._heaviest((TOP, DRELL_YAN))  # an event of the test half stands for two
        bound = float(upper_bound(*reducible.above(limit.threshold), heaviest))
        b = self.settings.luminosity * (float(dibosons.above(limit.threshold).total) + bound)
        b = max(b, limit.n_background)
        s95 = float(excluded_signal(b, self.settings.rule))
        g = math.sqrt(s95 / limit.n_signal)
        return replace(
            limit,
            g_limit=g,
            g_error=g * limit.n_signal_error / (2 * limit.n_signal),
            shifts=tuple(scaled_shifts(limit.shifts, limit.n_signal_error / (2 * limit.n_signal))),
            s95=s95,
            n_background=b,
            n_background_error=math.nan,
            status=Status.REDUCIBLE_BOUNDED,
        )


def _joined(samples: list[Sample]) -> Sample:
    """Samples that do not overlap as one, which a classifier scores in one go."""
    tasks = tuple(task for sample in samples for task in sample.tasks)
    shares = tuple(share for sample in samples for share in sample.shares)
    return Sample("reducible", samples[0].channel, tasks, shares)


def _scored(table: pd.DataFrame, factor: float | Floats, cut: bool) -> Scored:
    scaled = table.assign(weight=factor * table["weight"].to_numpy())
    return Scored.of(scaled[scaled["kept"]] if cut else scaled)
