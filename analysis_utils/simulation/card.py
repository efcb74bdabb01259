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


class DetectorCard(_Strict):
    """The response of a detector. ``data/detector_atlas.yml`` explains each field."""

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
        """Read a card; without a path, the ATLAS-like one that ships with the package."""
        text = read_text(path or DEFAULT_CARD, MAX_BYTES)
        try:
            return cls.model_validate(parse_yaml(text))
        except InputError as error:
            raise InputError(f"detector card {path}: {error}") from None
        except ValidationError as error:
            problem = error.errors()[0]
            place = "".join(f"{part}: " for part in problem["loc"])
            raise InputError(f"detector card {path}: {place}{problem['msg']}") from None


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
