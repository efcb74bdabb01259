"""What every reader is told, and what it reports back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from analysis_utils.errors import InputError

if TYPE_CHECKING:
    from analysis_utils.simulation import DetectorCard

PROTON = 2212
GEV_PER_UNIT = {"GeV": 1.0, "MeV": 1e-3}
FB_PER_PB = 1e3
_LARGEST_BEAM_ENERGY = 2e5  # GeV: beyond any planned collider, below any LHC run in MeV

GENERATED = ("LHE", "HepMC")  # the formats that go through our detector
_COLUMNAR = ("ROOT", "Parquet", "CSV")
# The formats on which each option can act, and why it cannot on the others.
_ACTS_ON = {
    "columns": (_COLUMNAR, "only trees and tables have columns"),
    "tree": (("ROOT",), "only ROOT files have trees"),
    "unit": ((*_COLUMNAR, "LHCO"), "LHE files are in GeV, and HepMC files state their unit"),
    "weight": ((*_COLUMNAR, *GENERATED), "it has no named weights"),
    "b_tag": ((*_COLUMNAR, "LHCO"), "its jets are tagged as the detector card says"),
}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a sample. The defaults suit most files."""

    columns: Mapping[str, str] = field(default_factory=dict)  # our name -> the file's
    tree: str | None = None
    unit: str = "GeV"  # of the momenta in trees, tables and LHCO files
    sqrt_s: float = 13000.0  # of the run, in GeV
    detector: "DetectorCard | None" = None  # for LHE and HepMC; None is the default card
    mpi: bool = False
    seed: int = 1
    batch_size: int = 20_000  # events read at once from trees, tables and LHCO files
    weight: str | None = None  # the name of the weight; None finds the nominal one
    b_tag: float | None = None  # the cut on a b-tag discriminant, or the bit of a mask

    is_data: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.unit not in GEV_PER_UNIT:
            raise InputError(f"The unit must be GeV or MeV, not {self.unit!r}")
        if not 0 < self.sqrt_s < math.inf:
            raise InputError(f"The collision energy must be positive, not {self.sqrt_s}")
        if self.b_tag is not None and not math.isfinite(self.b_tag):
            raise InputError(f"The b tag's working point must be a number, not {self.b_tag}")
        if self.seed < 0:
            raise InputError(f"The seed must not be negative, not {self.seed}")

    def called(self, option: str) -> str:
        """The name under which the user gives one of these fields."""
        return "--column" if option == "columns" else f"--{option.replace('_', '-')}"

    def typed(self, option: str, value: object) -> str:
        """How the user gives a field this ``value``."""
        return f"{self.called(option)} {value}"

    def typed_column(self, ours: str, theirs: str) -> str:
        """How the user maps a column."""
        return self.typed("columns", f"{ours}={theirs}")

    @property
    def b_tag_wanted_by(self) -> str:
        """The option that needs the file to have b tags; empty if none does."""
        return "" if self.b_tag is None else self.called("b_tag")

    def given(self) -> list[str]:
        """The options on a file's layout that are not at their default."""
        defaults = ReadOptions()
        return [name for name in _ACTS_ON if getattr(self, name) != getattr(defaults, name)]

    def refuse_idle(self, path: Path, kind: str) -> None:
        """Refuse an option that can do nothing to a file of this format."""
        for option in self.given():
            formats, reason = _ACTS_ON[option]
            if kind not in formats:
                raise InputError(
                    f"{path}: {self.called(option)} cannot act on this {kind} file, since {reason}"
                )


@dataclass(frozen=True)
class SampleOptions(ReadOptions):
    """Those of an entry of ``signal_samples`` or ``background_samples``, and named as there."""

    def called(self, option: str) -> str:
        return f"the sample's '{option}'"

    def typed(self, option: str, value: object) -> str:
        return f"'{option}: {value}'"

    def typed_column(self, ours: str, theirs: str) -> str:
        return self.typed("columns", f"{{{ours}: {theirs}}}")


@dataclass(frozen=True)
class DataOptions(SampleOptions):
    """Those of ``data_file``. Data are also read for their identification, trigger and numbers."""

    b_jet_veto: bool = False

    is_data: ClassVar[bool] = True

    def called(self, option: str) -> str:
        return f"data_{option}"

    def typed(self, option: str, value: object) -> str:
        return super().typed(self.called(option), value)

    @property
    def b_tag_wanted_by(self) -> str:
        return self.called("b_jet_veto") if self.b_jet_veto else super().b_tag_wanted_by


@dataclass
class FileReport:
    """What is known of one file of a sample. It is complete once the file has been read."""

    path: Path
    format: str
    place: int = 0  # among the files of its sample
    events_read: int = 0
    events_lost: int = 0  # read, but Pythia gave up on them
    sum_of_weights: float = 0.0  # over all events read
    cross_section_fb: float | None = None
    sqrt_s: float | None = None
    warnings: list[str] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)  # how it was read, by topic
    columns: dict[str, str] = field(default_factory=dict)  # the file's name -> ours
    ignored: list[str] = field(default_factory=list)  # the other columns
    events_in_file: int | None = None  # where that is known before they are read
    generated_weight: float | None = None  # the sum of weights before a skim, if the file says
    # Data sets of which the file holds a part: their cross section in fb, and their summed weight.
    datasets: dict[tuple[float, ...], tuple[float | None, float]] = field(default_factory=dict)
    parts: list[float] = field(default_factory=list)  # the cross sections of files joined in it
    chosen_rate: float = 1.0  # of the weight that the user chose, over that of the nominal one

    def warn(self, text: str) -> None:
        """Keep a remark for the user, once."""
        if text not in self.warnings:
            self.warnings.append(text)

    def count(self, weights: np.ndarray) -> np.ndarray:
        """Add a batch to the totals, and return its events' places in the file."""
        places = self.events_read + np.arange(len(weights))
        self.events_read += len(weights)
        self.sum_of_weights += float(weights.sum())
        return places

    def random_stream(self, seed: int) -> np.random.Generator:
        """Random numbers that no other file of the sample shares."""
        return np.random.default_rng([seed, self.place, 0x66696C65])

    def set_beams(self, ids: tuple[int, int], energies: tuple[float, float]) -> None:
        """Record the collision energy, refusing anything but two proton beams in GeV."""
        if ids != (PROTON, PROTON):
            names = {11: "e-", -11: "e+", 13: "mu-", -13: "mu+", PROTON: "p", -PROTON: "pbar"}
            names[0] = "point-like"
            first, second = (names.get(beam, str(beam)) for beam in ids)
            raise InputError(
                f"{self.path} has {first} {second} beams (PDG ids {ids[0]}, {ids[1]}); "
                "this analysis needs proton-proton collisions"
            )
        if not all(1 < energy < _LARGEST_BEAM_ENERGY for energy in energies):
            raise InputError(
                f"{self.path}: beam energies of {energies[0]:g} and {energies[1]:g} GeV are not "
                "credible; is the file in MeV or TeV?"
            )
        self.sqrt_s = 2 * math.sqrt(energies[0] * energies[1])


def stated_cross_section(picobarns: float) -> float | None:
    """Convert to fb. Placeholders (0, -1, exactly 1) and uninitialised memory give None."""
    credible = 1e-18 < picobarns < 1e12 and picobarns != 1
    return FB_PER_PB * picobarns if credible else None
