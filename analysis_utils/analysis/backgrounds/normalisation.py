"""From leading-order weights to those of a real experiment, with their uncertainties."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis_utils.analysis.backgrounds.k_factors import boson_k_factors
from analysis_utils.analysis.backgrounds.wz_recoil import RecoilCorrection, fitted_recoil
from analysis_utils.analysis.published import published_backgrounds
from analysis_utils.analysis.samples.chunks import Component, Selected
from analysis_utils.analysis.samples.production import Production
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.features import nearest_pair_mass
from analysis_utils.model.constants import MZ
from analysis_utils.runner import Task, step

SHIFT = "shift_"  # begins the columns that hold an event's relative change at one sigma
FAKES = (Component.TOP, Component.DRELL_YAN)
DIBOSONS = tuple(part for part in Component if part not in FAKES)
# Our own choices. That of WZ covers ATLAS's error and its distance from NNLO.
_UNCERTAINTIES = {
    Component.ONE_BOSON: 0.15,
    Component.WZ: 0.06,
    Component.ZZ: 0.1,
    Component.WW: 0.1,
    Component.TOP: 0.1,
    Component.DRELL_YAN: 0.2,
}
_ALLOWANCE_UNCERTAINTY = 0.5
_SOFT_BELOW = 20.0  # GeV: the third muon's pT, under which ATLAS's open data have no events


@dataclass(frozen=True)
class Normalisation:
    """Factors on the background's weights. The first three have an entry for each ``Component``."""

    factors: tuple[float, ...]
    soft_factors: tuple[float, ...]  # further ones, for events with a soft third muon
    uncertainties: tuple[float, ...]
    recoil: RecoilCorrection
    allowance_on_z: float  # for ttV and tribosons, over the dibosons
    allowance_off_z: float

    def weigh(self, table: pd.DataFrame) -> pd.DataFrame:
        """The events with their ``weight`` times a ``factor``, and a column for each variation."""
        component = table["component"].to_numpy()
        factor = np.take(self.factors, component)
        if "mu2_pt" in table:
            is_soft = table["mu2_pt"] < _SOFT_BELOW
            factor *= np.where(is_soft, np.take(self.soft_factors, component), 1)
        recoil = self.recoil.weights(table["recoil"].to_numpy())
        recoil = np.where(component == Component.WZ, recoil, 1.0)
        on_z = abs(nearest_pair_mass(table, MZ) - MZ) < 15
        allowance = np.where(on_z, self.allowance_on_z, self.allowance_off_z)
        allowance *= np.isin(component, DIBOSONS)
        factor *= recoil * (1 + allowance)

        shifts = {
            part.name.lower(): self.uncertainties[part] * (component == part) for part in Component
        }
        shifts["recoil"] = 1 / recoil - 1
        shifts["allowance"] = _ALLOWANCE_UNCERTAINTY * allowance / (1 + allowance)
        columns = {SHIFT + name: shift.astype("f4") for name, shift in shifts.items()}
        return table.assign(weight=table["weight"] * factor, factor=factor, **columns)

    def times(self, further: Mapping[Component, float]) -> "Normalisation":
        """With ``further`` factors on some components. No factor is known to over three digits."""
        factors = (self.factors[part] * further.get(part, 1) for part in Component)
        return replace(self, factors=tuple(float(f"{factor:.3g}") for factor in factors))


def normalised(sample: Sample, normalisation: Task[Normalisation]) -> Sample:
    """A ``sample`` under a real experiment's cuts, with the weights of a ``normalisation``."""
    return replace(sample, tasks=tuple(_weigh(chunk, normalisation) for chunk in sample.tasks))


@step("events", seconds=0.02)
def _weigh(chunk: Selected, normalisation: Normalisation) -> Selected:
    return Selected.of(normalisation.weigh(chunk.table.to_pandas()), chunk.cut_flow)


@step("normalisation", seconds=0.01)
def rescaled(normalisation: Normalisation, factors: dict[Component, float]) -> Normalisation:
    """``Normalisation.times``, of a normalisation and factors that may still be tasks."""
    return normalisation.times(factors)


def boson_normalisation(production: Production) -> Task[Normalisation]:
    """That of our own generator's events. Top pairs and Drell-Yan stay at leading order."""
    yields = published_backgrounds()["three_lepton_yields"]

    def allowance(region: str) -> float:
        counts = yields[region]
        return float(round(counts["other"] / (counts["WZ"] + counts["ZZ"]), 3))

    return _normalise_bosons(
        k_factors=boson_k_factors(production.settings),
        one_boson_k_factor=production.experiment.signal_k_factor,
        recoil=fitted_recoil(production.settings),
        allowance_on_z=allowance("on_z"),
        allowance_off_z=allowance("off_z"),
    )


@step("normalisation", seconds=0.01)
def _normalise_bosons(
    k_factors: pd.DataFrame,
    one_boson_k_factor: float,
    recoil: RecoilCorrection,
    allowance_on_z: float,
    allowance_off_z: float,
) -> Normalisation:
    ones = (1.0,) * len(Component)
    plain = Normalisation(
        factors=ones,
        soft_factors=ones,
        uncertainties=tuple(_UNCERTAINTIES[part] for part in Component),
        recoil=recoil,
        allowance_on_z=allowance_on_z,
        allowance_off_z=allowance_off_z,
    )
    factors = {Component[name]: factor for name, factor in k_factors["k_factor"].items()}
    return plain.times(factors | {Component.ONE_BOSON: one_boson_k_factor})
