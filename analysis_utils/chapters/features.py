"""The events that pass the preselection, and what a classifier sees of them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis_utils.analysis.channels import all_samples, shown_signals
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.features import feature_label, nearest_pair_mass
from analysis_utils.features.names import PAIR_MASSES, PAIR_MT2
from analysis_utils.plots import style
from analysis_utils.statistics.weighted import weighted_sum


def cut_flows(study: Study, channel: str) -> pd.DataFrame:
    """The simulated events and the cross section that each step of the preselection leaves."""
    flows = {
        # Samples are stored with no cut on missing ET, so the last step repeats the one before.
        sample.name: study.cut_flow(sample).frame().iloc[:-1].set_index("cut")
        for sample in all_samples(study, channel)
    }
    table = pd.concat(flows, names=["sample"]).reset_index()
    return table.rename(columns={"weight": "sigma_fb"})


def yields(study: Study, channel: str) -> pd.DataFrame:
    """The expected events of each sample, with no cut on missing ET and with each of the run's."""
    rows = []
    for sample in all_samples(study, channel):
        for met_min in sorted({0.0, *study.settings.met_cuts}):
            events = study.events(sample, met_min, columns=())
            expected = weighted_sum(events["weight"] * study.settings.luminosity, events["split"])
            rows.append((sample.name, met_min, *expected, len(events)))
    return pd.DataFrame(rows, columns=["sample", "met_min", "events", "events_error", "simulated"])


def background_yield(yields: pd.DataFrame, study: Study, channel: str) -> tuple[float, float]:
    """From ``yields``, the background events above the lowest MET cut, and their error."""
    names = [one.name for one in study.backgrounds(channel)]
    rows = yields[yields["sample"].isin(names) & (yields["met_min"] == study.settings.met_cuts[0])]
    return rows["events"].sum(), float(np.linalg.norm(rows["events_error"]))


def expected_events(
    study: Study, samples: Sequence[Sample], columns: Sequence[str]
) -> pd.DataFrame:
    """The samples above the lowest cut on missing ET, weighted to the run's luminosity."""
    met_min = study.settings.met_cuts[0]
    table = pd.concat([study.events(sample, met_min, columns=columns) for sample in samples])
    return table.assign(weight=table["weight"] * study.settings.luminosity)


def feature_shapes(
    study: Study, channel: str
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame], list[str]]:
    """The background, the shown signals by name, and four telling features, for a figure."""
    shown = [PAIR_MASSES[channel][0], PAIR_MT2[channel][-1], "mu0_pt", "met"]
    signals = {
        one.name: expected_events(study, [one], shown) for one in shown_signals(study, channel)
    }
    return expected_events(study, study.backgrounds(channel), shown), signals, shown


def nearest_masses(study: Study, channel: str) -> pd.DataFrame:
    """For each shown signal that has a mass: the pair mass nearest to it, in both classes."""
    columns = PAIR_MASSES[channel]
    background = expected_events(study, study.backgrounds(channel), columns)
    parts = [
        table[["weight"]].assign(
            sample=sample.name,
            mass=sample.mass,
            part=part,
            nearest=nearest_pair_mass(table, sample.mass),
        )
        for sample in shown_signals(study, channel)
        if sample.mass
        for part, table in (
            ("Background", background),
            ("Signal", expected_events(study, [sample], columns)),
        )
    ]
    return pd.concat(parts) if parts else pd.DataFrame(columns=["sample"])


def plot_features(
    background: pd.DataFrame, signals: Mapping[str, pd.DataFrame], features: Sequence[str]
) -> Figure:
    """The shapes of ``features`` in GeV, for the ``background`` and the named ``signals``."""
    fig, axes = style.panels(len(features), height=2.6)
    for ax, feature in zip(axes, features, strict=True):
        bins = np.geomspace(4, 1000, 29)
        looks = [(background, "Background", style.BLACK)]
        looks += zip(signals.values(), map(style.plain, signals), style.COLOURS, strict=False)
        for table, label, colour in looks:
            style.histogram(
                ax, table[feature], bins, table["weight"], True, label=label, color=colour
            )
        ax.set(xlabel=feature_label(feature), ylabel="Share per bin", xscale="log")
        ax.set(ylim=(1e-3, 1), yscale="log")
    style.legend(fig, columns=3)
    return fig


def plot_nearest_masses(events: pd.DataFrame, luminosity: float, half_width: float) -> Figure:
    """``nearest_masses`` in ``luminosity`` [1/fb], with a window of the relative ``half_width``."""
    if events.empty:
        return style.figure("No signal has a mass", height=1)[0]
    fig, axes = style.panels(events["sample"].nunique(), height=2.8)
    for ax, (name, table) in zip(axes, events.groupby("sample", sort=False), strict=True):
        mass = table["mass"].iloc[0]
        bins = np.linspace(0, max(120, 1.5 * mass), 41)
        heights = [
            style.histogram(ax, rows["nearest"], bins, rows["weight"], label=part, color=colour)[0]
            for part, colour in (("Background", style.BLACK), ("Signal", style.VERMILION))
            for rows in [table[table["part"] == part]]
        ]
        window = mass * (1 - half_width), mass * (1 + half_width)
        ax.axvspan(*window, color=style.SKY, alpha=0.25, lw=0, label="Window of the bump hunt")
        ax.set(title=style.plain(name), xlabel=r"Nearest $m_{\mu\mu}$ [GeV]")
        ax.set_ylabel(f"Events / {bins[1]:.3g} GeV")
        _show_peaks(ax, [height.max() for height in heights])
    style.legend(fig, title=rf"{luminosity:g} fb$^{{-1}}$")
    return fig


def _show_peaks(ax: Axes, peaks: Sequence[float]) -> None:
    positive = [peak for peak in peaks if peak > 0] or [1.0]
    ax.set(ylim=(min(positive) / 300, max(positive) * 3), yscale="log")
