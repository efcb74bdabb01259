"""The paper's two-muon limits: what contributes, and how they compare with three muons."""

from typing import Any

import pandas as pd

from analysis_utils.analysis.channels import shown_signals
from analysis_utils.analysis.counting.curves import method_limits
from analysis_utils.analysis.counting.limits import auc_tasks, network_trainings, search_tasks
from analysis_utils.analysis.hard_process import HARD_PROCESSES, process_of
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import paper_trainings
from analysis_utils.book.tables import MET_HEADER, METHOD_NAMES, labelled, side_by_side
from analysis_utils.book.words import how_much_stronger, listed, mass_ranges, nearest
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
        lowest = ratios.loc[ratios["ratio"].idxmin()]
        highest = ratios.loc[ratios["ratio"].idxmax()]
        sentences.append(
            f"The ratio of the two runs from {lowest['ratio']:.1f} at {lowest['mass']:g} GeV to"
            f" {highest['ratio']:.1f} at {highest['mass']:g} GeV."
        )
    return " ".join(sentences)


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
