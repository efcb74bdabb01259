"""The paper's two-muon limits: what contributes, and how they compare with three muons."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.channels import shown_signals
from analysis_utils.analysis.counting.curves import best_of_cuts, method_limits
from analysis_utils.analysis.counting.limits import (
    auc_tasks,
    network_limits,
    network_trainings,
    search_tasks,
)
from analysis_utils.analysis.hard_process import HARD_PROCESSES, process_of
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.book.tables import MET_HEADER, METHOD_NAMES, labelled, side_by_side
from analysis_utils.book.words import across_masses, how_much_stronger, listed, mass_ranges, nearest
from analysis_utils.plots.limits import plot_ratios
from analysis_utils.runner import Task
from analysis_utils.statistics import limit_ratios
from analysis_utils.statistics.measured import lookup, tabulate
from analysis_utils.statistics.ratios import found, geometric_mean
from analysis_utils.statistics.weighted import weighted_mean

_EXAMPLE_MASSES = (50, 200)  # GeV


def needs(study: Study) -> list[Task[Any]]:
    """The tasks that the chapter runs."""
    settings = study.settings
    if settings.channel == "3mu":
        return []
    trainings = paper_trainings(settings, "2mu")
    tasks = search_tasks(study, trainings)
    if settings.signal_samples:  # the chapter ends after their limits
        return tasks
    three_muons = search_tasks(study, network_trainings(settings, ["3mu"]))
    return tasks + auc_tasks(study, trainings) + three_muons


def process_shares(study: Study, channel: str) -> pd.DataFrame:
    """The share, in per cent, of each process in those shown samples that we simulated."""
    settings = study.settings
    samples: list[Sample] = []
    if not settings.background_samples:
        samples += study.backgrounds(channel)
    if not settings.signal_samples:
        samples += shown_signals(study, channel)

    rows = []
    for sample in samples:
        particle_codes, _ = study.hard_process(sample)
        process = process_of(particle_codes)
        for met_min in settings.met_cuts:
            events = study.events(sample, met_min, columns=())
            if events.empty:
                continue
            for name in HARD_PROCESSES:
                is_process = process[events.index] == name
                share = weighted_mean(100 * is_process, events["weight"], events["split"])
                rows.append(
                    {"sample": sample.name, "met_min": met_min, "process": name, "share": share}
                )
    return tabulate(rows, if_empty=["sample", "met_min", "process", "share", "share_error"])


def process_layout(shares: pd.DataFrame) -> pd.DataFrame:
    """The ``process_shares`` at the lowest cut on missing ET, with a column for each sample."""
    if shares.empty:
        return pd.DataFrame(columns=["Process"])
    loose = shares[shares["met_min"] == shares["met_min"].min()]
    columns = side_by_side(loose, rows="process", by="sample", value="share", header="{} [%]")
    return columns.rename_axis("Process")


def two_muon_auc_layout(areas: pd.DataFrame) -> pd.DataFrame:
    """An ``auc_table`` with a row for each cut on missing ET, and a column for each classifier."""
    columns = side_by_side(areas, rows="met_min", by="classifier", value="auc")
    return labelled(columns, {"met_min": MET_HEADER} | METHOD_NAMES)


def channel_ratios(best: pd.DataFrame) -> pd.DataFrame:
    """At each mass, the 2mu limit over the 3mu one, from one method's ``best`` limits."""
    two = best[best["channel"] == "2mu"]
    three = best[best["channel"] == "3mu"]
    return limit_ratios(two, three)


def answer(best: pd.DataFrame) -> str:
    """What two muons exclude, and how that compares, from the network's limits in both channels."""
    two = found(best[best["channel"] == "2mu"])
    if two.empty:
        return "With so few simulated events the network sets no two-muon limit. Simulate more."
    masses = sorted({nearest(two["mass"], mass) for mass in _EXAMPLE_MASSES})
    examples = [f"{lookup(two, 'g_limit', mass=mass)} at {mass:g} GeV" for mass in masses]
    sentences = [
        f"With {two['luminosity'].iloc[0]:g} fb⁻¹ and two muons, the network would exclude a"
        f" coupling above {listed(examples)}."
    ]
    ratios = channel_ratios(best)
    if len(ratios):
        sentences.append(
            "On average over the masses, its two-muon limit is"
            f" {how_much_stronger(geometric_mean(ratios))} its three-muon limit."
        )
    if len(ratios) > 1:
        sentences.append(f"The ratio of the two runs {across_masses(ratios)}.")
    return " ".join(sentences)


def channels_by_dark_charge(study: Study) -> pd.DataFrame:
    """The ``channel_ratios`` at each of ``dm_charges``, and at twice the largest.

    A charge is left out if it would make the simulated Z' wider than its mass.
    """
    settings = study.settings
    tables = []
    for charge in sorted({0.0, *settings.dm_charges, 2 * max(settings.dm_charges)}):
        dark = study.changed(dm_charge=charge)
        heaviest = dark.settings.dark_matter.zprime(max(settings.masses), settings.coupling)
        if charge == 0 or heaviest.perturbative:
            best = best_of_cuts(network_limits(dark, channels=["3mu", "2mu"]))
            tables.append(channel_ratios(best).assign(dm_charge=charge))
    return pd.concat(tables, ignore_index=True)


def plot_dark_charges(ratios: pd.DataFrame) -> Figure:
    """The ``channels_by_dark_charge`` against the mass."""
    curves = {f"Dark charge {charge:g}": rows for charge, rows in ratios.groupby("dm_charge")}
    return plot_ratios(curves, "Limit on $g$: two muons / three")


def with_largest_charge(ratios: pd.DataFrame) -> str:
    """Where two muons do better than three, at the largest of the ``channels_by_dark_charge``."""
    charge = ratios["dm_charge"].max()
    rows = ratios[ratios["dm_charge"] == charge].sort_values("mass")
    if rows.empty:
        return ""
    stronger = rows["ratio"] + 2 * rows["ratio_error"] < 1
    return (
        f"With a dark charge of {charge:g}, the ratio runs {across_masses(rows)}. Two muons are"
        f" then clearly the stronger at {mass_ranges(rows['mass'], stronger)}."
    )


def network_or_bump_hunt(best: pd.DataFrame) -> str:
    """Where the network's limit differs from the bump hunt's by more than two errors."""
    network = method_limits(best, method="nn")
    bump_hunt = method_limits(best, method="bump_hunt")
    ratios = limit_ratios(network, bump_hunt).sort_values("mass")
    if ratios.empty:
        return ""
    stronger = ratios["ratio"] + 2 * ratios["ratio_error"] < 1
    weaker = ratios["ratio"] - 2 * ratios["ratio_error"] > 1
    return (
        "With the paper's choice of cut, the network is clearly stronger than the bump hunt at"
        f" {mass_ranges(ratios['mass'], stronger)}. It is clearly weaker at"
        f" {mass_ranges(ratios['mass'], weaker)}."
    )
