"""The coupling and the invisible branching ratio, fitted to the 3mu rate and the 2mu spectrum."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.dark_matter.events import (
    DarkEvents,
    DarkSamples,
    dark_model,
    decays_to_dark,
)
from analysis_utils.analysis.dark_matter.peak_analysis import THRESHOLDS, PeakAnalysis
from analysis_utils.analysis.dark_matter.ratios import luminosity_needed
from analysis_utils.analysis.samples.chunks import Component
from analysis_utils.analysis.study import Study
from analysis_utils.chapters.dark_matter_fit import likelihood
from analysis_utils.chapters.dark_matter_fit.likelihood import BINS, DarkTemplates, Scan
from analysis_utils.errors import InputError
from analysis_utils.events import Bools, Floats
from analysis_utils.plots import style
from analysis_utils.plots.axes import charge_label
from analysis_utils.runner import derive_seed, step
from analysis_utils.statistics import Measured
from analysis_utils.statistics.weighted import (
    HALF_SAMPLES,
    block_of,
    bounded,
    error_terms,
    training_scatter,
)

_WIDTH_FACTORS = 2.0 ** np.arange(-2, 5)


class DarkFit:
    """Templates from the test set, with replicas of them that give the errors.

    The events are those of the ``study``'s experiment, which must have all backgrounds.
    If the Z' cannot decay to the run's dark matter, the data have no dark decays, and the fit
    looks for a massless particle.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.settings = study, study.settings
        settings, model, realistic = (
            study.settings,
            dark_model(study.settings, 1),
            study,
        )
        model = model if decays_to_dark(model) else replace(model, dm_mass=0)
        three, two = (
            DarkEvents(
                DarkSamples(realistic, one, model), "component", mt2_min=settings.fit_mt2_min
            )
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
            tasks.append(_run_experiments(*arguments))
        rows = []
        results = self.study.compute(tasks, "Pseudo-experiments")
        for (charge, invisible), statistics in zip(self.truths.items(), results, strict=True):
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
                rows.append(
                    (method, uncertainty, *luminosity_needed(1, Measured(trained[0], error)))
                )
        columns = ["method", "background_uncertainty", "luminosity", "luminosity_error"]
        return pd.DataFrame(rows, columns=columns)

    def _needed(self, templates: DarkTemplates, method: str, uncertainty: float) -> float:
        arguments = templates, max(self.truths.values()), likelihood.LUMINOSITIES, uncertainty
        if method == "peak ratio":
            curve = likelihood.ratio_significance(*arguments)
        else:
            curve = likelihood.fit_significance(*arguments, free_coupling=method == "fit")
        return likelihood.crossing(curve, self.settings.separation_sigma)


@step("pseudo_experiments")
def _run_experiments(
    templates: DarkTemplates,
    invisible: float,
    luminosity: float,
    uncertainty: float,
    experiments: int,
    seed: int,
) -> Floats:
    return likelihood.pseudo_statistics(
        templates, invisible, luminosity, uncertainty, experiments, np.random.default_rng(seed)
    )


def plot_contours(
    scans: Mapping[float, Sequence[Floats]],
    truths: Mapping[float, tuple[float, float]],
    levels: Sequence[float],
    floor: float,
) -> Figure:
    """For each true charge, contours of a scan (g, branching ratio, -2 ln L) at two ``levels``.

    ``truths`` holds each true point, and ``floor`` is the branching ratio to neutrinos alone.
    """
    fig, axes = style.panels(len(scans), columns=len(scans), height=3.6, sharex=True, sharey=True)
    colours = cycle(style.COLOURS)
    for ax, (charge, scan), colour in zip(axes, scans.items(), colours, strict=False):
        for level, alpha in zip(levels, (0.55, 0.22), strict=True):
            ax.contourf(*scan, levels=[-1, level], colors=[colour], alpha=alpha)
        ax.plot(*truths[charge], "*", color=style.BLACK, markersize=11, label="True values")
        ax.axhline(floor, color=style.GREY, ls="--", label="Neutrinos alone")
        ax.set(xlabel=r"$g_{\mu\tau}$", title=charge_label(charge))
    inside = np.concatenate([scan[0][scan[2] <= levels[-1]] for scan in scans.values()])
    axes[0].set_xlim(0.9 * inside.min(), 1.05 * inside.max())
    axes[0].set_ylim(bottom=floor - 0.03)
    axes[0].set_ylabel(r"Br($Z' \to$ invisible)")
    style.legend(fig)
    return fig
