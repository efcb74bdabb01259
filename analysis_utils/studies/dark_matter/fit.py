"""The coupling and the invisible branching ratio, fitted to the 3mu rate and the 2mu spectrum."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.errors import InputError
from analysis_utils.events import Bools, Floats
from analysis_utils.pipeline.keys import derive_seed
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.statistics.weighted import (
    HALF_SAMPLES,
    block_of,
    bounded,
    error_terms,
    training_scatter,
)
from analysis_utils.studies.dark_matter import likelihood
from analysis_utils.studies.dark_matter.likelihood import BINS, DarkTemplates, Scan
from analysis_utils.studies.dark_matter.peak_analysis import THRESHOLDS, PeakAnalysis
from analysis_utils.studies.dark_matter.peak_ratio import luminosity_needed
from analysis_utils.studies.dark_matter.signal import DarkEvents, dark_model, decays_to_dark
from analysis_utils.studies.realistic.experiment import Component
from analysis_utils.studies.realistic.study import realistic_study

_WIDTH_FACTORS = 2.0 ** np.arange(-2, 5)
_STATISTICS = "statistics.npy"


class DarkFit:
    """Templates from the test set, with replicas of them that give the errors.

    The events are those of a ``RealisticStudy``, so the background has top pairs and fake muons.
    If the Z' cannot decay to the run's dark matter, the data have no dark decays, and the fit
    looks for a massless particle.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.settings = study, study.settings
        settings, model, realistic = (
            study.settings,
            dark_model(study.settings, 1),
            realistic_study(study),
        )
        model = model if decays_to_dark(model) else replace(model, dm_mass=0)
        three, two = (
            DarkEvents(realistic, one, model, "component", mt2_min=settings.fit_mt2_min)
            for one in ("3mu", "2mu")
        )
        peak = PeakAnalysis(
            settings.model_copy(update={"dm_mass": model.dm_mass}), two, separating=True
        )
        self.model, self._channels = model, (three, two)
        self.truths = {
            q: dark_model(settings, q).invisible_branching_ratio for q in settings.dm_charges
        }
        self._widths = replace(model, dm_charge=0).total_width * _WIDTH_FACTORS
        self._signal = np.array(
            [
                np.concatenate([one.signal(replace(model, width=width)) for one in (three, two)])
                for width in self._widths
            ]
        )
        self._dark = np.concatenate([three.of("dark"), two.of("dark")])
        self._background = np.concatenate([three.background, two.background])
        self.thresholds = [
            (self._rate_threshold(three, replica), threshold)
            for replica, threshold in enumerate(peak.thresholds)
        ]
        members = [self._members(replica) for replica in range(len(self.thresholds))]
        self.trainings = [self._templates(member) for member in members]
        self.templates = self.trainings[0]
        self.empty_bins = int(np.sum(self._background @ members[0] <= 0))
        self._member, self._split = members[0], np.append(three.split, two.split)
        self._top = np.append(three.table["component"], two.table["component"]) == Component.TOP
        factors = HALF_SAMPLES[:, block_of(self._split), None]
        self.half_samples = [self._templates(members[0] * factor) for factor in factors]

    def _rate_threshold(self, events: DarkEvents, replica: int) -> float:
        """The threshold that measures the 3mu peak best on the selection set."""
        s, b = (
            events.scored(replica, weight, ~events.test & events.on_peak).above(THRESHOLDS)
            for weight in (events.signal(self.model), events.background)
        )
        merit = s.total**2 / np.maximum(s.total + b.total, 1e-300)
        return float(
            THRESHOLDS[np.argmax(merit * (b.effective_events >= self.settings.min_background_mc))]
        )

    def _members(self, replica: int) -> Floats:
        """Shape (events, bins): one where a test event falls in a bin."""
        three, two = self._channels
        kept: list[Bools] = [
            events.test & (events.scores[replica] >= cut)
            for events, cut in zip(self._channels, self.thresholds[replica], strict=True)
        ]
        low, high = 1 - self.settings.peak_half_width, 1 + self.settings.peak_half_width
        place = 1 + np.digitize(two.table["mass"] / self.model.mass, [0.6 * low, low, high])
        bins = np.append(np.where(kept[0] & three.on_peak, 0, -1), np.where(kept[1], place, -1))
        return (bins[:, None] == np.arange(BINS)).astype(float)

    def _templates(self, members: Floats) -> DarkTemplates:
        leptons, dark = ((self._signal * part) @ members for part in (~self._dark, self._dark))
        weights = [one.background[one.background > 0] for one in self._channels]
        if not all(map(len, weights)):
            raise InputError("no simulated background event passes peak_met_min: lower it")
        typical = np.repeat([one.mean() for one in weights], [1, BINS - 1])
        background, _ = bounded(self._background @ members, 0.0, typical)
        return DarkTemplates(self.model, self._widths, leptons, dark, background)

    def scans(self) -> dict[float, Scan]:
        """The likelihood of the expected data, for each true charge."""
        setup = self.settings.fit_luminosity, self.settings.background_uncertainty
        return {
            charge: likelihood.expected_scan(self.templates, invisible, *setup, points=101)
            for charge, invisible in self.truths.items()
        }

    def contours(self) -> tuple[Any, ...]:
        """What ``plot_contours`` draws: the scans, the true points, two levels and the floor."""
        scans = {q: (one.coupling, one.invisible, one.deviance) for q, one in self.scans().items()}
        truths = {q: (self.model.coupling, invisible) for q, invisible in self.truths.items()}
        return scans, truths, likelihood.CRITICAL, self.templates.floor

    def intervals(self) -> pd.DataFrame:
        """For each true charge, the 1σ ranges of the coupling and of the invisible share."""
        rows = [
            (q, *scan.interval(scan.coupling), self.truths[q], *scan.interval(scan.invisible))
            for q, scan in self.scans().items()
        ]
        ends = ["coupling_low", "coupling_high", "br_invisible", "br_low", "br_high"]
        return pd.DataFrame(rows, columns=["dm_charge", *ends])

    def yields(self) -> pd.DataFrame:
        """Expected events in each bin, with their Monte Carlo errors."""

        def events(templates: DarkTemplates) -> Floats:
            signals = templates.signal(self.model.coupling, list(self.truths.values()))
            return self.settings.fit_luminosity * np.vstack([templates.background, signals])

        names = ["Background", *(f"Signal, charge {charge:g}" for charge in self.truths)]
        errors = np.std([events(one) for one in self.half_samples], axis=0)
        bins = ["3μ, on the peak", *(f"2μ, {at}" for at in ("far below", "below", "on", "above"))]
        columns: dict[str, object] = {"bin": bins}
        for name, value, error in zip(names, events(self.templates), errors, strict=True):
            columns |= {name: value, f"{name}_error": error}
        top = self.settings.fit_luminosity * self._top * self._background
        errors = np.linalg.norm(error_terms(self._member * top[:, None], self._split), axis=0)
        return pd.DataFrame(
            columns | {"Top pairs in it": top @ self._member, "Top pairs in it_error": errors}
        )

    def coverage(self) -> pd.DataFrame:
        """How often each contour holds the true point, and how often it should asymptotically."""
        settings = self.settings
        setup = settings.fit_luminosity, settings.background_uncertainty
        tasks = []
        for charge, invisible in self.truths.items():
            seed = derive_seed(settings.seed, "pseudo-experiments", charge)
            arguments = (self.templates, invisible, *setup, settings.pseudo_experiments, seed)
            tasks.append(Task.of("pseudo_experiments", _run_experiments, *arguments))
        rows = []
        folders = self.study.run(tasks, "Pseudo-experiments")
        for (charge, invisible), folder in zip(self.truths.items(), folders, strict=True):
            statistics = np.load(folder / _STATISTICS)
            (squared,) = likelihood.fit_significance(
                self.templates, invisible, np.array(setup[:1]), setup[1]
            )
            for level, critical in zip(likelihood.LEVELS, likelihood.CRITICAL, strict=True):
                share = float(np.mean(statistics <= critical))
                expected = likelihood.asymptotic_coverage(critical, math.sqrt(max(squared, 0)))
                error = math.sqrt(expected * (1 - expected) / len(statistics))
                rows.append((charge, level, expected, share, error))
        columns = ["dm_charge", "level", "asymptotic", "coverage", "coverage_error"]
        return pd.DataFrame(rows, columns=columns)

    def luminosities(self) -> pd.DataFrame:
        """What each method needs to tell the largest charge from zero, in 1/fb."""
        rows = []
        for method in ("peak ratio", "fit, coupling known", "fit"):
            for uncertainty in dict.fromkeys([0.0, self.settings.background_uncertainty]):
                trained, resampled = (
                    np.array([1 / self._needed(one, method, uncertainty) for one in group])
                    for group in (self.trainings, self.half_samples)
                )
                error = math.hypot(resampled.std(), training_scatter(trained))
                rows.append((method, uncertainty, *luminosity_needed(1, trained[0], error)))
        columns = ["method", "background_uncertainty", "luminosity", "luminosity_error"]
        return pd.DataFrame(rows, columns=columns)

    def _needed(self, templates: DarkTemplates, method: str, uncertainty: float) -> float:
        arguments = templates, max(self.truths.values()), likelihood.LUMINOSITIES, uncertainty
        if method == "peak ratio":
            curve = likelihood.ratio_significance(*arguments)
        else:
            curve = likelihood.fit_significance(*arguments, free_coupling=method == "fit")
        return likelihood.crossing(curve, self.settings.separation_sigma)


def _run_experiments(
    folder: Path,
    templates: DarkTemplates,
    invisible: float,
    luminosity: float,
    uncertainty: float,
    experiments: int,
    seed: int,
) -> None:
    statistics = likelihood.pseudo_statistics(
        templates, invisible, luminosity, uncertainty, experiments, np.random.default_rng(seed)
    )
    np.save(folder / _STATISTICS, statistics)
