"""The coupling and the invisible branching ratio, fitted to the 3mu rate and the 2mu spectrum."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis_utils.analysis.dark_matter.events import (
    DarkEvents,
    DarkSamples,
    dark_model,
    decays_to_dark,
)
from analysis_utils.analysis.dark_matter.peak_analysis import THRESHOLDS, PeakAnalysis
from analysis_utils.analysis.dark_matter.ratios import luminosity_needed
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.samples.chunks import Component
from analysis_utils.analysis.study import Study
from analysis_utils.chapters.dark_matter_fit import likelihood
from analysis_utils.chapters.dark_matter_fit.likelihood import BINS, DarkTemplates, Scan
from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.model import ZPrime
from analysis_utils.runner import Task, derive_seed, step
from analysis_utils.settings import Settings
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import tabulate
from analysis_utils.statistics.weighted import (
    HALF_SAMPLES,
    block_of,
    bounded,
    training_scatter,
    weighted_sum,
)

BY_RATIO = "peak ratio"
COUPLING_KNOWN = "fit, coupling known"
FULL_FIT = "fit"
BIN_NAMES = ("3μ, on the peak", "2μ, far below", "2μ, below", "2μ, on", "2μ, above")
TOP_PAIRS = "Top pairs in it"

_WIDTH_FACTORS = 2.0 ** np.arange(-2, 5)  # of the tabulated widths, over that without dark decays
_FAR_BELOW = 0.6  # where the first 2mu bin ends, over the lower edge of the peak
_NO_BIN = -1


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    atlas = study.under(Experiment.atlas(study.settings))
    model = _fitted_model(study.settings)
    return DarkSamples(atlas, "3mu", model).tasks() + DarkSamples(atlas, "2mu", model).tasks()


def _fitted_model(settings: Settings) -> ZPrime:
    """The run's Z' at unit dark charge, with massless dark matter if the run's is too heavy."""
    model = dark_model(settings, charge=1)
    return model if decays_to_dark(model) else replace(model, dm_mass=0)


class ScoreCuts(NamedTuple):
    """The lowest network score in each channel."""

    three_muons: float
    two_muons: float


class Contours(NamedTuple):
    """The arguments of ``plot_contours``."""

    scans: dict[float, tuple[Floats, Floats, Floats]]
    truths: dict[float, tuple[float, float]]
    levels: tuple[float, ...]
    floor: float


class DarkFit:
    """The fit's ``templates`` from the test set, with replicas of them that give the errors.

    The events are those of the ``study``'s experiment, which must have all backgrounds.
    If the Z' cannot decay to the run's dark matter, the data have no dark decays, and the fit
    looks for a massless particle.

    ``truths`` holds the invisible branching ratio at each dark charge. ``thresholds`` and
    ``trainings`` hold the score cuts and the templates of each training of the networks.
    """

    def __init__(self, study: Study) -> None:
        if study.experiment.backgrounds != "all":
            raise InputError(
                "the dark-matter fit needs an experiment with all backgrounds:"
                " give it study.under(Experiment.atlas(settings))"
            )
        settings = study.settings
        self.study = study
        self.settings = settings
        self.model = _fitted_model(settings)
        self.truths = {
            charge: dark_model(settings, charge).invisible_branching_ratio
            for charge in settings.dm_charges
        }

        # Every array over events has the 3mu events first, and then the 2mu ones.
        three = self._three = self._events("3mu")
        two = self._two = self._events("2mu")
        self._split = np.append(three.split, two.split)
        self._background = np.append(three.background, two.background)
        self._is_dark = np.append(three.of("dark"), two.of("dark"))
        self._is_top = np.append(three.table["component"], two.table["component"]) == Component.TOP

        # The signal's weights, with a row for each width.
        self._widths = replace(self.model, dm_charge=0).total_width * _WIDTH_FACTORS
        models = [replace(self.model, width=width) for width in self._widths]
        self._signal = np.array(
            [np.append(three.signal(each), two.signal(each)) for each in models]
        )

        # Each training has its own thresholds, and so its own templates. The first is the result.
        self.thresholds = self._choose_thresholds()
        in_bins = [self._in_bin(replica) for replica in range(len(self.thresholds))]
        self.trainings = [self._templates(in_bin) for in_bin in in_bins]
        self.templates = self.trainings[0]
        self._in_result = in_bins[0]
        self.empty_bins = int(np.sum(self._background @ self._in_result <= 0))

        # The scatter between half-samples of the events is the Monte Carlo error.
        self.half_samples = [
            self._templates(self._in_result * factors[:, None])
            for factors in HALF_SAMPLES[:, block_of(self._split)]
        ]

    def _events(self, channel: str) -> DarkEvents:
        samples = DarkSamples(self.study, channel, self.model)
        return DarkEvents(samples, "component", mt2_min=self.settings.fit_mt2_min)

    def _choose_thresholds(self) -> list[ScoreCuts]:
        """For each training, the cuts that best measure the 3mu rate and tell the charges apart."""
        as_fitted = self.settings.model_copy(update={"dm_mass": self.model.dm_mass})
        peak = PeakAnalysis(as_fitted, self._two, separating=True)
        return [
            ScoreCuts(three_muons=self._rate_threshold(replica), two_muons=threshold)
            for replica, threshold in enumerate(peak.thresholds)
        ]

    def _rate_threshold(self, replica: int) -> float:
        """The threshold that measures the 3mu peak best on the selection set."""
        events = self._three
        among = ~events.test & events.on_peak
        s = events.scored(replica, events.signal(self.model), among).above(THRESHOLDS)
        b = events.scored(replica, events.background, among).above(THRESHOLDS)
        precision = s.total**2 / np.maximum(s.total + b.total, 1e-300)
        allowed = b.effective_events >= self.settings.min_background_mc
        return float(THRESHOLDS[np.argmax(precision * allowed)])

    def _in_bin(self, replica: int) -> Floats:
        """Shape (events, bins): one where a test event falls in a bin."""
        cuts = self.thresholds[replica]

        three = self._three
        passes = three.test & (three.scores[replica] >= cuts.three_muons)
        bin_of_three = np.where(passes & three.on_peak, 0, _NO_BIN)

        two = self._two
        passes = two.test & (two.scores[replica] >= cuts.two_muons)
        low = 1 - self.settings.peak_half_width
        high = 1 + self.settings.peak_half_width
        mass_range = np.digitize(two.table["mass"] / self.model.mass, [_FAR_BELOW * low, low, high])
        bin_of_two = np.where(passes, 1 + mass_range, _NO_BIN)

        bin_of_event = np.append(bin_of_three, bin_of_two)
        return (bin_of_event[:, None] == np.arange(BINS)).astype(float)

    def _templates(self, in_bin: Floats) -> DarkTemplates:
        """The sums over the bins. An upper bound stands in for the background of an empty one."""
        event_weight = np.full(BINS, _mean_background_weight(self._two))
        event_weight[0] = _mean_background_weight(self._three)
        background, _ = bounded(self._background @ in_bin, variance=0.0, event_weight=event_weight)
        return DarkTemplates(
            model=self.model,
            widths=self._widths,
            leptons=(self._signal * ~self._is_dark) @ in_bin,
            dark=(self._signal * self._is_dark) @ in_bin,
            background=background,
        )

    def scans(self) -> dict[float, Scan]:
        """The likelihood of the expected data, for each true charge."""
        return {
            charge: likelihood.expected_scan(
                self.templates,
                invisible,
                luminosity=self.settings.fit_luminosity,
                uncertainty=self.settings.background_uncertainty,
                points=101,
            )
            for charge, invisible in self.truths.items()
        }

    def contours(self) -> Contours:
        """What ``plot_contours`` draws: the scans, the true points, two levels and the floor."""
        scans = {}
        truths = {}
        for charge, scan in self.scans().items():
            scans[charge] = (scan.coupling, scan.invisible, scan.deviance)
            truths[charge] = (self.model.coupling, self.truths[charge])
        return Contours(scans, truths, levels=likelihood.CRITICAL, floor=self.templates.floor)

    def intervals(self) -> pd.DataFrame:
        """For each true charge, the 1σ ranges of the coupling and of the invisible share."""
        rows = []
        for charge, scan in self.scans().items():
            coupling_low, coupling_high = scan.interval(scan.coupling)
            br_low, br_high = scan.interval(scan.invisible)
            rows.append(
                {
                    "dm_charge": charge,
                    "coupling_low": coupling_low,
                    "coupling_high": coupling_high,
                    "br_invisible": self.truths[charge],
                    "br_low": br_low,
                    "br_high": br_high,
                }
            )
        return tabulate(rows)

    def yields(self) -> pd.DataFrame:
        """Expected events in each bin, with their Monte Carlo errors."""
        luminosity = self.settings.fit_luminosity

        def events(templates: DarkTemplates) -> Floats:
            """Shape (sources, bins): the background, then the signal at each charge."""
            signals = templates.signal(self.model.coupling, list(self.truths.values()))
            return luminosity * np.vstack([templates.background, signals])

        sources = ["Background", *(f"Signal, charge {charge:g}" for charge in self.truths)]
        values = events(self.templates)
        errors = np.std([events(templates) for templates in self.half_samples], axis=0)
        top_weight = luminosity * self._is_top * self._background
        rows = []
        for place, name in enumerate(BIN_NAMES):
            row: dict[str, object] = {"bin": name}
            for source, value, error in zip(sources, values, errors, strict=True):
                row[source] = Measured(value[place], error[place])
            row[TOP_PAIRS] = weighted_sum(top_weight * self._in_result[:, place], self._split)
            rows.append(row)
        return tabulate(rows)

    def coverage(self) -> pd.DataFrame:
        """How often each contour holds the true point, and how often it should asymptotically."""
        settings = self.settings
        tasks = [
            _run_experiments(
                self.templates,
                invisible,
                luminosity=settings.fit_luminosity,
                uncertainty=settings.background_uncertainty,
                experiments=settings.pseudo_experiments,
                seed=derive_seed(settings.seed, "pseudo-experiments", charge),
            )
            for charge, invisible in self.truths.items()
        ]
        results = self.study.compute(tasks, "Pseudo-experiments")
        rows = []
        for (charge, invisible), statistics in zip(self.truths.items(), results, strict=True):
            distance = self._sigmas_above_floor(invisible)
            for level, critical in zip(likelihood.LEVELS, likelihood.CRITICAL, strict=True):
                expected = likelihood.asymptotic_coverage(critical, distance)
                share = float(np.mean(statistics <= critical))
                error = math.sqrt(expected * (1 - expected) / len(statistics))
                rows.append(
                    {
                        "dm_charge": charge,
                        "level": level,
                        "asymptotic": expected,
                        "coverage": Measured(share, error),
                    }
                )
        return tabulate(rows)

    def _sigmas_above_floor(self, invisible: float) -> float:
        """How far a true branching ratio lies from that of neutrinos alone."""
        (squared,) = likelihood.fit_significance(
            self.templates,
            invisible,
            luminosity=np.array([self.settings.fit_luminosity]),
            uncertainty=self.settings.background_uncertainty,
        )
        return math.sqrt(max(squared, 0))

    def luminosities(self) -> pd.DataFrame:
        """What each method needs to tell the largest charge from zero, in 1/fb."""
        rows = []
        for method in (BY_RATIO, COUPLING_KNOWN, FULL_FIT):
            for uncertainty in sorted({0.0, self.settings.background_uncertainty}):
                # The errors are those of 1 / luminosity, which stays finite.
                trained = [1 / self._needed(each, method, uncertainty) for each in self.trainings]
                halves = [1 / self._needed(each, method, uncertainty) for each in self.half_samples]
                error = math.hypot(np.std(halves), training_scatter(trained))
                inverse = Measured(trained[0], error)
                rows.append(
                    {
                        "method": method,
                        "background_uncertainty": uncertainty,
                        "luminosity": luminosity_needed(sigma=1, information=inverse),
                    }
                )
        return tabulate(rows)

    def _needed(self, templates: DarkTemplates, method: str, uncertainty: float) -> float:
        invisible = max(self.truths.values())
        grid = likelihood.LUMINOSITIES
        if method == BY_RATIO:
            squared = likelihood.ratio_significance(templates, invisible, grid, uncertainty)
        else:
            squared = likelihood.fit_significance(
                templates, invisible, grid, uncertainty, free_coupling=method == FULL_FIT
            )
        return likelihood.crossing(squared, self.settings.separation_sigma)


def _mean_background_weight(events: DarkEvents) -> float:
    weights = events.background[events.background > 0]
    if not len(weights):
        raise InputError("no simulated background event passes peak_met_min: lower it")
    return float(weights.mean())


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
