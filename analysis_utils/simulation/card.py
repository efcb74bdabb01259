"""The detector card: its fields, and reading it."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.files import read_text
from analysis_utils.resources import DATA, find_card, shipped_card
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


class DelphesRules(_Strict):
    """How Delphes picks its objects. ``data/detector_delphes_atlas.yml`` explains the fields."""

    muon_isolation_max: Size
    seen_in_cone: EfficiencyMap
    tower_significance_min: Size = 0.0
    jet_correction: Size = 0.0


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
    as_in_delphes: DelphesRules | None = Field(None, exclude_if=lambda rules: rules is None)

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
        """Read a card from a path, or by the name of a shipped one; without either, the default.

        A card takes the fields that it does not give from the one that it ``extends``: ``default``,
        another shipped card, or a file, whose path starts from the card's own folder.
        """
        return cls._load(find_card(str(path or DEFAULT_CARD), Path()) or Path(path or ""), ())

    @classmethod
    def _load(cls, path: Path, extended_by: tuple[Path, ...]) -> Self:
        text = read_text(path, MAX_BYTES)
        try:
            values = parse_yaml(text.replace("\xa0", " "))  # as text that is copied from a page has
            if not isinstance(values, dict):
                raise InputError("expected lines of the form 'name: value'")
            if "extends" in values:
                chain = (*extended_by, path.resolve())
                base = cls._load(_extended(values.pop("extends"), path.parent, chain), chain)
                values = base.model_dump() | values
            return cls.model_validate(values)
        except InputError as error:
            raise InputError(f"detector card {path}: {error}") from None
        except ValidationError as error:
            raise InputError(f"detector card {path}: {_first_problem(error)}") from None

    def for_showers(self) -> Self:
        """The card with only what a library of showers depends on, so that cards can share one."""
        reach = Efficiency(eta_max=self.muon_efficiency[-1].eta_max, efficiency=1)
        maps = {name: ALWAYS for name, value in self if isinstance(value, EfficiencyMap)}
        names = ("met_noise", "b_tag_efficiency", "b_mistag_rate", "loose_muon_efficiency")
        unused = dict.fromkeys(names, 0.0)
        unused["muon_resolution_factor"] = 1.0
        return self.model_copy(update={"muon_efficiency": (reach,), **maps, **unused})


def _extended(name: object, folder: Path, chain: tuple[Path, ...]) -> Path:
    """The card that ``extends`` names. The last of the ``chain`` of cards is the one that asks."""
    if not isinstance(name, str):
        raise InputError("extends takes the name of one card")
    found = DEFAULT_CARD if name.lower() == "default" else find_card(name, folder)
    if found and found.resolve() == chain[-1]:  # a user's card may bear a shipped one's name
        found = shipped_card(name) or found
    if found is None:
        shipped = ", ".join(sorted(card.name for card in DATA.glob("detector_*.yml")))
        raise InputError(
            f"it extends {name[:200]!r}, which is no file in {folder}, and none of default, "
            f"{shipped}"
        )
    if found.resolve() in chain:
        raise InputError(f"it extends {name!r}, and so itself")
    return found


def _first_problem(error: ValidationError) -> str:
    """An unknown name comes first, since it is often why another is missing."""
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    place = [f"item {part + 1}" if isinstance(part, int) else part for part in problem["loc"]]
    cause, given = problem["msg"].removeprefix("Value error, "), problem["input"]
    decimal_comma = "write decimals with a point, since a comma separates values"
    if problem["type"] == "extra_forbidden":
        name = place.pop()
        models = (DetectorCard, Efficiency, Resolution, EfficiencyMap, DelphesRules)
        known = ["extends", *(field for model in models for field in model.model_fields)]
        nearest = difflib.get_close_matches(name[:100].lower(), known, n=1, cutoff=0)[0]
        advice = decimal_comma if name.isdigit() else f"the nearest is '{nearest}'"
        cause = f"unknown field {name[:60]!r}; {advice}"
    elif problem["type"] == "missing" and len(place) == 1:
        cause = "a value is missing; give it, or take the rest of a card with 'extends: default'"
    elif isinstance(given, str):
        cause += f", got {given[:60]!r}"
        if re.fullmatch(r"[\d.]*,\d+", given) or (given.isdigit() and "item" in place[-1]):
            cause += f"; {decimal_comma}"
    return ": ".join([*place, cause])


def by_region(regions: Sequence[Efficiency | Resolution], field: str, eta: Floats) -> Floats:
    """A field's value in the region of each ``eta``, and zero beyond the last."""
    return _fields_by_region(regions, [field], eta)[0]


def _fields_by_region(
    regions: Sequence[Efficiency | Resolution], fields: Sequence[str], eta: Floats
) -> list[Floats]:
    place = np.searchsorted([region.eta_max for region in regions], abs(eta), side="right")
    return [
        np.array([*(getattr(region, field) for region in regions), 0.0])[place] for field in fields
    ]


def relative_resolution(regions: Sequence[Resolution], value: Floats, eta: Floats) -> Floats:
    """The terms of ``regions`` in quadrature, at each pT or energy ``value`` [GeV] and ``eta``."""
    inverse, stochastic, constant, linear = _fields_by_region(
        regions, ("inverse", "stochastic", "constant", "linear"), eta
    )
    return np.sqrt(
        (inverse / value) ** 2 + stochastic**2 / value + constant**2 + (linear * value) ** 2
    )
