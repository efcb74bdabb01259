"""From leading-order weights to those of a real experiment, with their uncertainties."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_utils.events import Bools
from analysis_utils.features import nearest_pair_mass
from analysis_utils.model.constants import MZ
from analysis_utils.pipeline.samples import Chunks, Sample, read_columns, read_cut_flow, write_chunk
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.statistics.weighted import weighted_sum
from analysis_utils.studies.realistic.candidates import lone_muon, muon_momenta
from analysis_utils.studies.realistic.experiment import Component
from analysis_utils.studies.realistic.wz_distributions import recoil_correction, recoil_shape
from analysis_utils.studies.realistic.wz_rate import k_factors, published_backgrounds

SHIFT = "shift_"  # begins the columns that hold an event's relative change at one sigma
FAKES = {Component.TOP: ("top", "top"), Component.DRELL_YAN: ("z_jets", "fakes")}  # ATLAS's names
# Our own choices, by Component. That of WZ covers ATLAS's error and its distance from NNLO.
_UNCERTAINTIES = (0.15, 0.06, 0.1, 0.1, 0.1, 0.2)
_ALLOWANCE_UNCERTAINTY = 0.5
_SOFT_BELOW = 20.0  # GeV: the third muon's pT, under which ATLAS's open data have no events


@dataclass(frozen=True)
class Normalisation:
    """Factors on the background's weights. The first three have an entry for each ``Component``."""

    factors: tuple[float, ...]
    soft_factors: tuple[float, ...]  # further ones, for events with a soft third muon
    uncertainties: tuple[float, ...]
    recoil: tuple[float, float]  # the slope and the mean of WZ's correction
    allowance: tuple[float, float]  # for ttV and tribosons, over the dibosons, on and off the Z

    def weigh(self, table: pd.DataFrame) -> pd.DataFrame:
        """The events with their ``weight`` times a ``factor``, and a column for each variation."""
        part = table["component"].to_numpy()
        factor = np.take(self.factors, part)
        if "mu2_pt" in table:
            factor *= np.where(table["mu2_pt"] < _SOFT_BELOW, np.take(self.soft_factors, part), 1)
        recoil = (1 + self.recoil[0] * recoil_shape(table["recoil"].to_numpy())) / self.recoil[1]
        recoil = np.where(part == Component.WZ, recoil, 1.0)
        on_z = abs(nearest_pair_mass(table, MZ) - MZ) < 15
        other = np.where(on_z, *self.allowance) * (part < Component.TOP)
        shifts = {one.name.lower(): self.uncertainties[one] * (part == one) for one in Component}
        shifts |= {
            "recoil": 1 / recoil - 1,
            "allowance": _ALLOWANCE_UNCERTAINTY * other / (1 + other),
        }
        factor *= recoil * (1 + other)
        columns = {SHIFT + name: shift.astype("f4") for name, shift in shifts.items()}
        return table.assign(weight=table["weight"] * factor, factor=factor, **columns)

    def applied(self, sample: Sample) -> Sample:
        """A ``sample`` of ``under_cuts``, with these weights."""
        tasks = (Task.of("events", _weigh, one, self, cost=0.02) for one in sample.tasks)
        return replace(sample, tasks=tuple(tasks))

    def times(self, factors: dict[Component, float]) -> "Normalisation":
        """With further ``factors`` on some components. Rounding keeps cache keys portable."""
        scaled = (
            value * factors.get(one, 1) for one, value in zip(Component, self.factors, strict=True)
        )
        return replace(self, factors=tuple(float(f"{value:.3g}") for value in scaled))


def _weigh(folder: Path, selected: Path, normalisation: Normalisation) -> None:
    chunk = Chunks((selected,), (1.0,), 0.0)
    write_chunk(folder, normalisation.weigh(read_columns(chunk)), read_cut_flow(chunk))


def boson_normalisation(study: Study) -> Normalisation:
    """That of our own generator's events. Top pairs and Drell-Yan stay at leading order."""
    yields, ones = published_backgrounds()["three_lepton_yields"], (1.0,) * len(Component)
    on, off = (
        round(yields[x]["other"] / (yields[x]["WZ"] + yields[x]["ZZ"]), 3)
        for x in ("on_z", "off_z")
    )
    factors = {Component[name]: k for name, k in k_factors(study)["k_factor"].items()}
    plain = Normalisation(ones, ones, _UNCERTAINTIES, recoil_correction(study), (on, off))
    return plain.times(factors | {Component.ONE_BOSON: study.settings.signal_k_factor})


def atlas_regions(events: pd.DataFrame) -> dict[str, Bools]:
    """Our 3mu ``events`` in two regions of ATLAS's three-lepton search, as far as we can follow it.

    The soft one lacks its cuts on mT2 and on the distance between leptons, and has missing ET above
    15 GeV for a cut on its significance.
    """
    muons, met = muon_momenta(events, 3), events["met"].to_numpy()
    nearest, masses = events["m_mumu_1"].to_numpy(), events[["m_mumu_1", "m_mumu_2"]].to_numpy()
    mt = events[["mu0_mt", "mu1_mt", "mu2_mt"]].to_numpy()
    mt_z, mt_light = (
        mt[np.arange(len(mt)), lone_muon(muons, x)] for x in (nearest, masses.min(axis=1))
    )
    soft = (masses.max(axis=1) < 60) & (masses.min(axis=1) > 12) & (masses.min(axis=1) < 40)
    soft &= (events["jet0_pt"].to_numpy() < 30) & (met > 15) & (mt_light < 55)
    soft &= np.hypot(*muons.sum(axis=1)[:, 1:3].T) < 1.2 * met
    return {"soft": soft & (met < 50), "on_z": (abs(nearest - 91) < 10) & (mt_z > 50) & (met < 50)}


def fake_estimates(open_data: pd.DataFrame, search: pd.DataFrame) -> pd.DataFrame:
    """Each factor that would take our fake muons to a figure of ATLAS.

    The tables hold our background under the cuts of its ``open_data`` and of our ``search``, with
    the bosons normalised. In ATLAS's search, we compare the ratio of fakes to dibosons.
    """

    def total(events: pd.DataFrame, *parts: Component) -> tuple[float, float]:
        rows = events[events["component"].isin(parts)]
        return weighted_sum(rows["weight"], rows["split"])

    known, rows = published_backgrounds(), []
    for part, (in_simulation, in_search) in FAKES.items():
        theirs, error = np.divide(
            known["open_data_simulation"][in_simulation],
            known["open_data_simulation"]["luminosity"],
        )
        cases = {"open_data": (theirs, error / theirs, total(open_data, part))}
        for name, inside in atlas_regions(search).items():
            yields, bosons = (
                known["three_lepton_yields"][name],
                total(search[inside], *list(Component)[: Component.TOP]),
            )
            share = yields[in_search] / (yields["WZ"] + yields["ZZ"] + yields["other"])
            cases[name] = (
                share * bosons[0],
                bosons[1] / (bosons[0] or 1),
                total(search[inside], part),
            )
        for name, (wanted, relative, (ours, error)) in cases.items():
            factor = wanted / ours if ours > 0 and wanted > 0 else math.nan
            rows.append((part, name, factor, factor * math.hypot(relative, error / (ours or 1))))
    return pd.DataFrame(rows, columns=["component", "source", "factor", "factor_error"])


def with_fakes(normalisation: Normalisation, estimates: pd.DataFrame) -> Normalisation:
    """Hard fakes follow ATLAS's simulation, and soft ones the geometric mean of all ``estimates``.

    Their uncertainty is the scatter of the estimates, and at least the error of the first.
    """
    soft, uncertainties, hard = (
        list(normalisation.soft_factors),
        list(normalisation.uncertainties),
        {},
    )
    for part in FAKES:
        found = estimates[estimates["component"] == part].dropna()
        if found.empty:  # only in samples that are too small for physics
            continue
        logs, (hard[part], error) = (
            np.log(found["factor"]),
            found.iloc[0][["factor", "factor_error"]],
        )
        soft[part] = round(math.exp(logs.mean()) / hard[part], 2)
        uncertainties[part] = round(np.fmax(math.expm1(logs.std()), error / hard[part]), 2)
    return replace(
        normalisation.times(hard), soft_factors=tuple(soft), uncertainties=tuple(uncertainties)
    )
