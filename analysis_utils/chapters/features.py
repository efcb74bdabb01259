"""The events that pass the preselection, and what a classifier sees of them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.channels import all_samples, shown_signals
from analysis_utils.analysis.experiment import Experiment, GeneratorCuts
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.book.tables import side_by_side
from analysis_utils.book.words import listed
from analysis_utils.features import FEATURES, feature_label, nearest_pair_mass
from analysis_utils.features.names import PAIR_MASSES, PAIR_MT2
from analysis_utils.plots import style
from analysis_utils.runner import Task
from analysis_utils.settings import Settings
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import tabulate
from analysis_utils.statistics.weighted import weighted_sum


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    channel = study.settings.channel or "3mu"
    return study.tasks(study.backgrounds(channel) + study.signals(channel))


def cut_flows(study: Study, channel: str) -> pd.DataFrame:
    """The simulated events and the cross section that each step of the preselection leaves."""
    flows = {}
    for sample in all_samples(study, channel):
        steps = study.cut_flow(sample).frame().set_index("cut")
        # Samples are stored with no cut on missing ET, so the last step repeats the one before.
        flows[sample.name] = steps.iloc[:-1]
    table = pd.concat(flows, names=["sample"]).reset_index()
    return table.rename(columns={"weight": "sigma_fb"})


def yields(study: Study, channel: str) -> pd.DataFrame:
    """The expected events of each sample, with no cut on missing ET and with each of the run's."""
    rows = []
    for sample in all_samples(study, channel):
        for met_min in sorted({0.0, *study.settings.met_cuts}):
            events = study.events(sample, met_min, columns=())
            expected = weighted_sum(events["weight"] * study.settings.luminosity, events["split"])
            rows.append(
                {
                    "sample": sample.name,
                    "met_min": met_min,
                    "events": expected,
                    "simulated": len(events),
                }
            )
    return tabulate(rows)


def yields_layout(table: pd.DataFrame, study: Study, channel: str) -> pd.DataFrame:
    """The ``yields`` of the backgrounds and of a few signals, with a column for each cut."""
    shown = [sample.name for sample in study.backgrounds(channel) + shown_signals(study, channel)]
    rows = table[table["sample"].isin(shown)]
    columns = side_by_side(rows, "sample", "met_min", "events", "MET ≥ {:g} GeV")
    return columns.rename_axis("Sample")


def background_yield(yields: pd.DataFrame, study: Study, channel: str) -> Measured:
    """From ``yields``, the background events above the lowest cut on missing ET."""
    names = [sample.name for sample in study.backgrounds(channel)]
    rows = yields[yields["sample"].isin(names) & (yields["met_min"] == study.settings.met_cuts[0])]
    return Measured(rows["events"].sum(), float(np.linalg.norm(rows["events_error"])))


def answer(settings: Settings, channel: str, background: Measured) -> str:
    """How many events the search looks at, and how many numbers of each."""
    muons = {"3mu": "three", "2mu": "two"}[channel]
    return (
        f"It looks at events with exactly {muons} muons. In {settings.luminosity:g} fb⁻¹ we expect"
        f" {background} of them from the background, above {settings.met_cuts[0]:g} GeV of missing"
        f" energy. A classifier sees each as a row of {len(FEATURES[channel])} numbers."
    )


def object_cuts(experiment: Experiment) -> str:
    """The values of the preselection."""
    cuts = experiment.preselection
    return (
        f"Muons need $p_T$ > {cuts.muon_pt_min:g} GeV and $|\\eta|$ < {cuts.muon_eta_max:g}, and"
        f" jets $p_T$ > {cuts.jet_pt_min:g} GeV and $|\\eta|$ < {cuts.jet_eta_max:g}. A muon within"
        f" $\\Delta R$ = {cuts.muon_jet_dr:g} of a jet is dropped, and then any jet within"
        f" {cuts.jet_muon_dr:g} of a muon that was kept. Each opposite-sign pair of muons must be"
        f" heavier than {cuts.pair_mass_min:g} GeV."
    )


def assumed_cuts(experiment: Experiment) -> str:
    """The generator cuts of this run."""
    cuts = experiment.generator_cuts
    if cuts == GeneratorCuts():
        return "This run has no generator cuts."
    conditions = []
    if cuts.pt_min:
        conditions.append(f"$p_T$ > {cuts.pt_min:g} GeV")
    if math.isfinite(cuts.eta_max):
        conditions.append(f"$|\\eta|$ < {cuts.eta_max:g}")
    if cuts.dr_min:
        conditions.append(f"$\\Delta R$ > {cuts.dr_min:g} from any other")
    return f"Before the shower, each charged lepton has {listed(conditions)}."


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
    background = expected_events(study, study.backgrounds(channel), shown)
    signals = {
        sample.name: expected_events(study, [sample], shown)
        for sample in shown_signals(study, channel)
    }
    return background, signals, shown


def nearest_masses(study: Study, channel: str) -> pd.DataFrame:
    """For each shown signal that has a mass: the pair mass nearest to it, in both classes."""
    columns = PAIR_MASSES[channel]
    background = expected_events(study, study.backgrounds(channel), columns)
    tables = []
    for sample in shown_signals(study, channel):
        if not sample.mass:
            continue
        parts = {"Background": background, "Signal": expected_events(study, [sample], columns)}
        for part, events in parts.items():
            nearest = nearest_pair_mass(events, sample.mass)
            labels = {"sample": sample.name, "mass": sample.mass, "part": part}
            tables.append(events[["weight"]].assign(**labels, nearest=nearest))
    return pd.concat(tables) if tables else pd.DataFrame(columns=["sample"])


def plot_features(
    background: pd.DataFrame, signals: Mapping[str, pd.DataFrame], features: Sequence[str]
) -> Figure:
    """The shapes of ``features`` in GeV, for the ``background`` and the named ``signals``."""
    bins = np.geomspace(4, 1000, 29)
    curves = [(background, "Background", style.BLACK)]
    curves += zip(signals.values(), map(style.plain, signals), style.COLOURS, strict=False)
    fig, axes = style.panels(len(features), height=2.6)
    for ax, feature in zip(axes, features, strict=True):
        for table, label, colour in curves:
            style.histogram(
                ax, table[feature], bins, table["weight"], normalise=True, label=label, color=colour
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
        peaks = []
        for part, colour in (("Background", style.BLACK), ("Signal", style.VERMILION)):
            rows = table[table["part"] == part]
            heights, _ = style.histogram(
                ax, rows["nearest"], bins, rows["weight"], label=part, color=colour
            )
            peaks.append(heights.max())
        window = mass * (1 - half_width), mass * (1 + half_width)
        ax.axvspan(*window, color=style.SKY, alpha=0.25, lw=0, label="Window of the bump hunt")
        ax.set(title=style.plain(name), xlabel=r"Nearest $m_{\mu\mu}$ [GeV]")
        ax.set_ylabel(f"Events / {bins[1]:.3g} GeV")
        peaks = [peak for peak in peaks if peak > 0] or [1.0]
        ax.set(ylim=(min(peaks) / 300, max(peaks) * 3), yscale="log")
    style.legend(fig, title=rf"{luminosity:g} fb$^{{-1}}$")
    return fig
