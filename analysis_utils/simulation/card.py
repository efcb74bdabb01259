"""The detector card: its fields, and reading it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.files import read_text
from analysis_utils.resources import DATA
from analysis_utils.yaml_text import MAX_BYTES, parse_yaml

DEFAULT_CARD = DATA / "detector_atlas.yml"
ATLAS_CARD, CMS_CARD = DATA / "detector_atlas_run2.yml", DATA / "detector_cms_run2.yml"

Size = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Chance = Annotated[float, Field(ge=0, le=1)]


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Efficiency(_Strict):
    """The chance to find a muon, out to ``eta_max``."""

    eta_max: Positive
    efficiency: Chance


class Resolution(_Strict):
    """Terms of a relative resolution out to ``eta_max``, for a pT or an energy in GeV."""

    eta_max: Positive
    inverse: Size = 0.0
    stochastic: Size = 0.0
    constant: Size = 0.0
    linear: Size = 0.0


Resolutions = Annotated[tuple[Resolution, ...], Field(min_length=1)]


class EfficiencyMap(_Strict):
    """An ``efficiency`` for each region out to ``eta_max``, and each bin of pT from ``pt_from``."""

    eta_max: Annotated[tuple[Positive, ...], Field(min_length=1)]
    pt_from: Annotated[tuple[Size, ...], Field(min_length=1)]
    efficiency: tuple[tuple[Chance, ...], ...]

    @model_validator(mode="after")
    def _fits_its_edges(self) -> Self:
        if [len(row) for row in self.efficiency] != [len(self.pt_from)] * len(self.eta_max):
            raise ValueError("efficiency needs a row for each eta_max, with one value per pt_from")
        if any(np.any(np.diff(edges) <= 0) for edges in (self.eta_max, self.pt_from)):
            raise ValueError("eta_max and pt_from must rise")
        return self

    def at(self, pt: Floats, eta: Floats) -> Floats:
        """The efficiency at each ``pt`` [GeV] and ``eta``. It is zero outside the map."""
        region = np.searchsorted(self.eta_max, abs(eta), side="right")
        place = np.searchsorted(self.pt_from, pt, side="right")
        return np.pad(self.efficiency, ((0, 1), (1, 0)))[region, place]


ALWAYS = EfficiencyMap(eta_max=(100,), pt_from=(0,), efficiency=((1,),))


class DetectorCard(_Strict):
    """The response of a detector. The cards in ``data/`` explain each field."""

    format_version: Literal["1", 1]
    muon_efficiency: Annotated[tuple[Efficiency, ...], Field(min_length=1)]
    muon_spectrometer: Resolutions
    muon_tracker: Resolutions
    ecal: Resolutions
    hcal: Resolutions
    jet_radius: Annotated[float, Field(gt=0, le=2)]
    met_noise: Size
    tower_size: Annotated[float, Field(ge=0.01, le=1)]
    jet_pt_min: Positive
    lepton_pt_min: Positive
    isolation_radius: Positive
    electron_eta_max: Size
    electron_isolation_max: Size
    b_tag_efficiency: Chance
    b_mistag_rate: Chance
    muon_identification: EfficiencyMap = ALWAYS
    muon_isolation: EfficiencyMap = ALWAYS
    simulated_isolation: EfficiencyMap = ALWAYS
    muon_trigger: EfficiencyMap = ALWAYS
    loose_muon_efficiency: Chance = 0.0
    muon_resolution_factor: Annotated[float, Field(ge=0, le=100)] = 1.0

    @model_validator(mode="after")
    def _regions_run_outward(self) -> Self:
        for name, regions in self:
            if isinstance(regions, tuple) and np.any(
                np.diff([one.eta_max for one in regions]) <= 0
            ):
                raise ValueError(f"the regions of {name} must be listed by rising eta_max")
        return self

    @classmethod
    def load(cls, path: Path | str | None = None) -> Self:
        """Read a card; without a path, the ATLAS-like one that ships with the package.

        A card with ``extends: default`` takes from that one the fields that it does not give.
        """
        text = read_text(path or DEFAULT_CARD, MAX_BYTES)
        try:
            values = parse_yaml(text)
            if isinstance(values, dict) and values.get("extends") == "default":
                del values["extends"]
                values = cls.load().model_dump() | values
            return cls.model_validate(values)
        except InputError as error:
            raise InputError(f"detector card {path}: {error}") from None
        except ValidationError as error:
            problem = error.errors()[0]
            place = "".join(f"{part}: " for part in problem["loc"])
            raise InputError(f"detector card {path}: {place}{problem['msg']}") from None

    def for_showers(self) -> Self:
        """The card with only what a library of showers depends on, so that cards can share one."""
        reach = Efficiency(eta_max=self.muon_efficiency[-1].eta_max, efficiency=1)
        maps = {name: ALWAYS for name, value in self if isinstance(value, EfficiencyMap)}
        names = ("met_noise", "b_tag_efficiency", "b_mistag_rate", "loose_muon_efficiency")
        unused = dict.fromkeys(names, 0.0)
        unused["muon_resolution_factor"] = 1.0
        return self.model_copy(update={"muon_efficiency": (reach,), **maps, **unused})


def by_region(regions: Sequence[Efficiency | Resolution], field: str, eta: Floats) -> Floats:
    """A field's value in the region of each ``eta``, and zero beyond the last."""
    place = np.searchsorted([region.eta_max for region in regions], abs(eta), side="right")
    return np.array([*(getattr(region, field) for region in regions), 0.0])[place]


def relative_resolution(regions: Sequence[Resolution], value: Floats, eta: Floats) -> Floats:
    """The terms of ``regions`` in quadrature, at each pT or energy ``value`` [GeV] and ``eta``."""
    inverse, stochastic, constant, linear = (
        by_region(regions, field, eta) for field in ("inverse", "stochastic", "constant", "linear")
    )
    return np.sqrt(
        (inverse / value) ** 2 + stochastic**2 / value + constant**2 + (linear * value) ** 2
    )
