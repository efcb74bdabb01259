"""The paper's side studies, and the events that its network takes for signal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training
from analysis_utils.features import feature_label
from analysis_utils.plots import style
from analysis_utils.statistics import purity_threshold
from analysis_utils.statistics.weighted import training_scatter, weighted_mean

TAGGED_VARIABLES = ("m_mumu_1", "m_mumu_2", "mt2_1", "mt2_2", "mu0_mt", "mu0_pt", "met")


class Tagged(NamedTuple):
    """The threshold, the purity that it gives on the test set, and the events of each panel."""

    threshold: float
    purity: tuple[float, float]
    events: pd.DataFrame  # with the columns mass, signal, tagged and weight


def tagged_events(study: Study, replica: int = 0) -> Tagged:
    """Test events of each of ``tagged_masses``, mixed with as much background before the cut.

    One threshold on the main network serves all masses. It gives ``tagged_purity`` in the
    selection set of the training mixture.
    """
    settings = study.settings
    training = Training("3mu", settings.met_cuts[0], "nn", replica=replica)
    signals = {mass: study.signal("3mu", mass) for mass in settings.tagged_masses}
    study.prepare(dict.fromkeys([*study.mixture("3mu"), *signals.values()]), [training])
    selection = study.mixture_scores(training, "selection")
    threshold = purity_threshold(*selection, settings.tagged_purity)
    signal, background = study.mixture_scores(training)
    score, weight, split = np.hstack([(x.score, x.weight, x.split) for x in (signal, background)])
    is_signal = np.arange(len(score)) < len(signal.score)
    purity = weighted_mean(is_signal, weight * (score >= threshold), split)

    def normalised(samples: Sequence[Sample]) -> pd.DataFrame:
        total = sum(study.events(one, 0, "test", ())["weight"].sum() for one in samples)
        table = pd.concat(
            [study.scored_events(training, one, "test", TAGGED_VARIABLES) for one in samples]
        )
        return table.assign(weight=table["weight"] / total, tagged=table["score"] >= threshold)

    standard_model = normalised(study.backgrounds("3mu")).assign(signal=False)
    parts = [
        part.assign(mass=mass)
        for mass, sample in signals.items()
        for part in (normalised([sample]).assign(signal=True), standard_model)
    ]
    return Tagged(threshold, purity, pd.concat(parts, ignore_index=True))


def tagging_table(events: pd.DataFrame) -> pd.DataFrame:
    """At each mass, the share of the signal that is tagged, and of the tagged that is signal."""
    rows = []
    for mass, panel in events.groupby("mass"):
        signal, tagged, weight, split = (panel[c] for c in ("signal", "tagged", "weight", "split"))
        efficiency = weighted_mean(tagged, weight * signal, split)
        rows.append((mass, *efficiency, *weighted_mean(signal, weight * tagged, split)))
    return pd.DataFrame(
        rows, columns=["mass", "efficiency", "efficiency_error", "purity", "purity_error"]
    )


def tagging_with_scatter(study: Study) -> pd.DataFrame:
    """``tagging_table`` of the main network, with the scatter of its replicas in the errors."""
    replicas = range(study.settings.training_replicas)
    table, *others = (tagging_table(tagged_events(study, one).events) for one in replicas)
    for name in ("efficiency", "purity"):
        scatter = training_scatter([one[name] for one in (table, *others)])
        table[f"{name}_error"] = np.hypot(table[f"{name}_error"], scatter)
    return table


_BINS = 30


def plot_tagged(events: pd.DataFrame, variable: str) -> Figure:
    """The feature ``variable`` of ``tagged_events``, with a panel for each mass."""
    masses = events.groupby("mass")
    fig, axes = style.panels(masses.ngroups, height=2.3)
    for ax, (mass, panel) in zip(axes, masses, strict=True):
        edges = np.linspace(0, max(150.0, 1.5 * panel["mass"].iloc[0]), _BINS + 1)
        for chosen, label, colour, line in (
            (~panel["signal"], "True background", style.BLUE, "-"),
            (panel["signal"], "True signal", style.ORANGE, "-"),
            (panel["tagged"], "Tagged as signal", style.GREEN, "--"),
        ):
            values, weights = panel.loc[chosen, variable], panel.loc[chosen, "weight"]
            style.histogram(ax, values, edges, weights, True, label=label, color=colour, ls=line)
        ax.set(title=rf"$m_{{Z'}}$ = {mass:g} GeV", xlabel=feature_label(variable))
        ax.set_ylim(bottom=0)
        ax.minorticks_off()
    for ax in axes[::2]:
        ax.set_ylabel("Share per bin")
    style.legend(fig)
    return fig
