"""The paper's search with the signal at its true coupling, and the interference with the SM."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.fits import Search
from analysis_utils.analysis.hard_process import Reweighting
from analysis_utils.analysis.peak_fit.idealised import inclusive_study
from analysis_utils.analysis.single_bin import PaperMethod, Selection, paper_method_tasks
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.true_signal import true_signal
from analysis_utils.book.words import how_much_stronger
from analysis_utils.events import Floats
from analysis_utils.model import ZPrime
from analysis_utils.plots import style
from analysis_utils.plots.axes import COUPLING_LABEL
from analysis_utils.runner import Task
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import UNMEASURED, lookup, tabulate
from analysis_utils.statistics.ratios import geometric_mean
from analysis_utils.statistics.weighted import weighted_sum

CHANNEL = "3mu"
_RATIO_COLUMNS = ("mass", "coupling", "ratio", "ratio_error")
_CLOSE = 0.1  # limits that differ by less at every mass count as nearly the same


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    inclusive = inclusive_study(study)
    return paper_method_tasks(inclusive) + inclusive.tasks(inclusive.signals(CHANNEL))


def scaled_searches(study: Study, methods: Sequence[PaperMethod]) -> list[Search]:
    """The selections of ``methods`` on the signal of the run's coupling, scaled by g²."""
    signals = study.signals(CHANNEL)
    trainings = [selection.training for method in methods for selection in method.selections]
    study.prepare(signals, dict.fromkeys(trainings))
    searches = []
    for method, signal in zip(methods, signals, strict=True):
        replicas = [
            {CHANNEL: selection.scaled_templates(study, signal)} for selection in method.selections
        ]
        search = replace(
            method.search,
            method=method.search.method.replace("true", "scaled"),
            coupling=study.settings.coupling,
            replicas=tuple(replicas),
        )
        searches.append(search)
    return searches


def yields_over_g2(methods: Sequence[PaperMethod], scaled: Sequence[Search]) -> pd.DataFrame:
    """The selected signal at each coupling of the grid, over what scaling by g² gives."""
    rows = []
    for method, search in zip(methods, scaled, strict=True):
        # Both have one bin, and hold the signal over g².
        true = method.search.replicas[0][CHANNEL]
        by_scaling = search.replicas[0][CHANNEL]
        reference = Measured(by_scaling.signal.item(), by_scaling.signal_error.item())
        if not reference.value > 0:
            continue
        for place, coupling in enumerate(true.couplings):
            signal = Measured(true.signal[place].item(), true.signal_error[place].item())
            ratio = signal.value / reference.value
            error = np.hypot(signal.error, ratio * reference.error) / reference.value
            rows.append(
                {"mass": search.mass, "coupling": coupling, "ratio": Measured(ratio, error)}
            )
    return tabulate(rows, if_empty=_RATIO_COLUMNS)


def interference(
    study: Study, methods: Sequence[PaperMethod], limits: pd.DataFrame
) -> pd.DataFrame:
    """The interference over the signal in each selection, at the coupling of its limit.

    A limit outside the ``coupling_grid`` gives way to the nearest end of that.
    """
    rows = []
    for method, limit in zip(methods, limits["g_limit"], strict=True):
        mass = method.search.mass
        grid = method.search.replicas[0][CHANNEL].couplings
        coupling = float(np.clip(limit, grid.min(), grid.max()))
        model = study.settings.dark_matter.zprime(mass, coupling)
        ratio = _interference_over_signal(study, method.selections[0], model)
        rows.append({"mass": mass, "coupling": model.coupling, "ratio": ratio})
    return tabulate(rows, if_empty=_RATIO_COLUMNS)


def _interference_over_signal(study: Study, selection: Selection, model: ZPrime) -> Measured:
    """Signal and background events together are distributed as |M_SM|² + |M_Z'|².

    So the sum of their weights, each times its ``_interference_share``, is the interference.
    """
    signal_sample = true_signal(study, CHANNEL, model.mass)
    signal = selection.events(study, signal_sample)
    signal_process = Reweighting(study, signal_sample, signal)
    signal_weight = signal_process.weights(model)
    if not signal_weight.sum():
        return UNMEASURED

    (background_sample,) = study.backgrounds(CHANNEL)
    background = selection.events(study, background_sample)
    background_process = Reweighting(study, background_sample, background)
    background_weight = background["weight"].to_numpy()

    from_signal = signal_weight * _interference_share(signal_process, model)
    from_background = background_weight * _interference_share(background_process, model)
    total = weighted_sum(
        terms=np.concatenate([from_signal, from_background]),
        split=np.concatenate([signal["split"], background["split"]]),
    )
    return total.scaled(1 / signal_weight.sum())


def _interference_share(process: Reweighting, model: ZPrime) -> Floats:
    """For each event, |M_SM + M_Z'|² / (|M_SM|² + |M_Z'|²) - 1, which lies within ±1."""
    together = process.squared(model, "full")
    apart = process.squared(None, "sm") + process.squared(model, "zprime")
    return together / apart - 1


def plot_coupling_scaling(yields: pd.DataFrame, most: int = 5) -> Figure:
    """The selected signal over its g² scaling against the coupling, at up to ``most`` masses."""
    fig, ax = style.figure(f"Coupling {COUPLING_LABEL}", "True signal / scaled signal", height=3.8)
    groups = np.array_split(yields["mass"].unique(), most)
    shown = [group[-1] for group in groups if len(group)]
    for mass in shown:
        rows = yields[yields["mass"] == mass]
        label = f"{mass:g} GeV"
        style.curve(
            ax, rows["coupling"], rows["ratio"], rows["ratio_error"], marker="o", label=label
        )
    ax.axhline(1, color=style.GREY, linewidth=1)
    ax.set(xscale="log", ylim=(0, None))
    style.legend(fig, columns=most, title=r"Mass of the $Z'$")
    return fig


def _furthest_mass(ratios: pd.DataFrame, level: float) -> float:
    """The mass whose ratio is furthest from ``level``. There must be one."""
    return float(ratios["mass"].iloc[(ratios["ratio"] - level).abs().argmax()])


def answer(ratios: pd.DataFrame, coupling: float) -> str:
    """Whether scaling from ``coupling`` works, from the ``ratios`` of true to scaled limits."""
    if ratios.empty:
        return "With so few simulated events no mass has both limits. Simulate more."
    mass = _furthest_mass(ratios, level=1)
    ratio = lookup(ratios, "ratio", mass=mass)
    difference = Measured(abs(ratio.value - 1), ratio.error)
    if difference.value < _CLOSE:
        verdict = "For setting a limit, it can."
    elif ratio.differs_from(1):
        verdict = "Not at every mass."
    else:
        verdict = "This run's samples are too small to be sure."
    return (
        f"{verdict} The limit from the true signal is on average"
        f" {how_much_stronger(geometric_mean(ratios))} the one scaled from $g$ = {coupling:g}."
        f" The two differ most at {mass:g} GeV, by {difference:%}."
    )


def interference_in_words(table: pd.DataFrame) -> str:
    """Where the ``interference`` is largest, and what it does there."""
    known = table.dropna(subset="ratio")
    if known.empty:
        return "No simulated signal event is selected, so this run cannot measure the interference."
    mass = _furthest_mass(known, level=0)
    share = lookup(known, "ratio", mass=mass)
    if share.value < 0:
        return (
            f"The interference is largest at {mass:g} GeV, where it takes {share.scaled(-1):%}"
            " from the signal."
        )
    return f"The interference is largest at {mass:g} GeV, where it adds {share:%} to the signal."
