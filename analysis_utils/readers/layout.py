"""Which column or branch of a file holds which quantity."""

import difflib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from analysis_utils.errors import InputError
from analysis_utils.readers.b_tags import TAGGERS
from analysis_utils.readers.options import ReadOptions

# Spellings are compared without case, spaces and punctuation. Earlier ones win.
_KINDS = {
    "muon": ("muon", "muons", "mu"),
    "electron": ("electron", "electrons", "ele", "el", "e"),
    "jet": ("jet", "jets", "j"),
}
_LEPTONS = ("lep", "leps", "lepton", "leptons")  # lists of muons and electrons together
_DIRECTION = {name: (name,) for name in ("pt", "eta", "phi", "px", "py", "pz")}
_FLAVOURS = ("pdgid", "pid", "pdg", "type", "id", "flavour", "flavor")
# The tightest identification that a file has is taken.
_TIGHT = ("tight", "tightid", "istightid", "istight", "passtight")
_LOOSER = ("mediumid", "ismediumid", "ismedium", "looseid", "islooseid")
_FIELDS: dict[str, dict[str, tuple[str, ...]]] = {
    "muon": {
        **_DIRECTION,
        "charge": ("charge", "q", "ch"),
        "pdgid": ("pdgid", "pid"),
        "isolation": ("isolation", "isolationvar", "pfreliso04all", "reliso"),
        "cone_pt": ("conept", "ptcone30", "ptvarcone30"),
        "tight": _TIGHT + _LOOSER,
    },
    "electron": {**_DIRECTION},
    "jet": {
        **_DIRECTION,
        "mass": ("mass", "m"),
        "energy": ("energy", "e"),
        "btag": ("btag", *TAGGERS),
        "muon_fraction": ("muonfraction", "muef"),
    },
}
_MET = ("met", "missinget", "etmiss", "ptmiss", "pfmet", "puppimet")
_SCALARS = {
    "met": tuple(name + end for name in _MET for end in ("", "pt", "met", "et")),
    "met_phi": (*(name + "phi" for name in _MET), "phimet"),
    "met_px": tuple(name + end for name in _MET for end in ("px", "x")),
    "met_py": tuple(name + end for name in _MET for end in ("py", "y")),
    "weight": ("weight", "eventweight", "genweight", "mcweight", "evtweight", "weights", "wgt"),
    "cross_section_pb": ("crosssectionpb", "eventcrosssection"),
    "event_number": ("eventnumber", "event", "evt", "eventid", "ievent", "evtnumber", "eventno"),
    "entry": ("entry",),
    "run_number": ("runnumber", "run", "runid", "runno"),
    "trigger": ("trigger", "trigm", "hltisomu24", "hltisomu27"),
    "sum_of_weights": ("sumofweights", "sumweights"),
    "dataset_pb": ("datasetpb", "xsection", "xsec"),
    "filter_efficiency": ("filterefficiency", "filteff"),
    "k_factor": ("kfactor", "kfac"),
}
_UNIT = re.compile(r"[\[(]\s*(?:[gm]ev(?:/c\S{0,2})?|rad)\s*[\])]")
_LONGEST_NAME = 40
_LABELS = ("count", "event_number", "entry", "run_number")  # of which any one will do


class Quantity(NamedTuple):
    """What a column holds."""

    kind: str  # "muon", "electron", "jet", or "" for a number of the whole event
    field: str
    slot: int | None = None  # the object's number, where each object has columns of its own


Layout = dict[Quantity, str]
WEIGHT = Quantity("", "weight")
NOMINAL_WEIGHT = Quantity("", "nominal_weight")  # where the user chose another
_MIXED = 50  # the rank of names such as "lep_pt"

_SPELLINGS = {
    spelling: (Quantity("", name), rank)
    for name, spellings in _SCALARS.items()
    for rank, spelling in enumerate(spellings)
} | {
    prefix + spelling: (Quantity(kind, name), 10 * prefix_rank + rank)
    for kind, prefixes in _KINDS.items()
    for prefix_rank, prefix in enumerate(prefixes)
    for name, spellings in _FIELDS[kind].items()
    for rank, spelling in enumerate(spellings)
}
_SPELLINGS |= {
    name: (
        Quantity(kind, "count"),
        _MIXED * (prefix in _LEPTONS) + 5 * prefixes.index(prefix) + rank,
    )
    for kind, prefixes in (_KINDS | {"muon": _KINDS["muon"] + _LEPTONS}).items()
    for rank, name_of in enumerate(("n{}", "{}n", "{}size", "num{}", "{}count"))
    for prefix in prefixes
    if len(prefix) > 1
    for name in [name_of.format(prefix)]
} | {
    prefix + spelling: (Quantity("muon", name), _MIXED + 10 * prefix_rank + rank)
    for prefix_rank, prefix in enumerate(_LEPTONS)
    for name, spellings in (_FIELDS["muon"] | {"pdgid": _FLAVOURS}).items()
    for rank, spelling in enumerate(spellings)
}
_BARE = 100  # the rank of names such as "pt1", which do not say what the object is


def plain_name(name: str) -> str:
    """A column's name without case, unit, spaces and punctuation."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", name.lower()))


def meaning(name: str) -> tuple[Quantity, int] | None:
    """What a name stands for, with a rank that is lower for the more usual spellings."""
    plain = plain_name(name)
    if plain in _SPELLINGS:
        return _SPELLINGS[plain]
    for before, slot, after in _numbers_in(plain):
        candidates = [(before + after, 0)]  # mu1_pt, muon_pt_1
        if not after:
            prefixes = [p for spellings in _KINDS.values() for p in spellings if before.endswith(p)]
            candidates += [
                (prefix + before.removesuffix(prefix), 0) for prefix in prefixes
            ]  # pt_mu1
            candidates.append(("muon" + before, _BARE))
        for candidate, penalty in candidates:
            if candidate in _SPELLINGS and (found := _SPELLINGS[candidate])[0].kind:
                return found[0]._replace(slot=int(slot)), found[1] + penalty
    return None


def _numbers_in(plain: str) -> Iterator[tuple[str, str, str]]:
    """Each way to cut an object's number out of a name. That of a tagger has digits of its own."""
    if len(plain) > _LONGEST_NAME:
        return
    for digits in re.finditer("[0-9]+", plain):
        start, end = digits.span()
        # Only a last number can follow other digits, as in jet_mv2c10_1.
        for first in range(start, end if end == len(plain) else start + 1):
            if first and end - first <= 3:
                yield plain[:first], plain[first:end], plain[end:]


def columns_named(pattern: str, names: Sequence[str]) -> dict[int | None, str]:
    """The columns that a user's name points at, by the number that ``{n}`` stands for."""
    if pattern in names:
        return {None: pattern}
    if "{n}" not in pattern:
        alike = [name for name in names if plain_name(name) == plain_name(pattern)]
        return {None: alike[0]} if len(alike) == 1 else {}
    before, _, after = pattern.partition("{n}")
    numbered = re.compile(f"{plain_name(before)}([0-9]{{1,3}}){plain_name(after)}")
    return {int(m[1]): name for name in names if (m := numbered.fullmatch(plain_name(name)))}


def find_layout(path: Path, names: Sequence[str], options: ReadOptions, noun: str) -> Layout:
    """Match a file's columns to our quantities. `noun` is what the format calls a column."""
    layout = mapped_columns(path, names, options, noun)
    known = [(found, name) for name in names if (found := meaning(name))]
    named_muons = any(
        q.kind == "muon" and q.field in _DIRECTION and rank < _MIXED for (q, rank), _ in known
    )
    leptons = any(q.field in _DIRECTION and _MIXED <= rank < _BARE for (q, rank), _ in known)
    own = [
        name for q, name in layout.items() if (q.kind, q.field) in (("muon", "pt"), ("muon", "px"))
    ]
    leptons = plain_name(own[0]).startswith("lep") if own else leptons and not named_muons
    ranks = dict.fromkeys(layout, -1)
    taken = set(layout.values())
    for (quantity, rank), name in sorted(known, key=lambda item: item[0][1]):
        other_list = quantity.kind == "muon" and leptons != (_MIXED <= rank < _BARE)
        if name in taken or other_list or (rank >= _BARE and named_muons):
            continue
        tie = ranks.setdefault(quantity, rank) == rank and quantity in layout
        if tie and quantity.field not in _LABELS:
            raise InputError(
                f"{path}: both {layout[quantity]!r} and {name!r} could be {label_of(quantity)}; "
                f"rename one, or choose with {options.typed_column(label_of(quantity), 'NAME')}"
            )
        layout.setdefault(quantity, name)
    layout = _needed(path, layout, {q for q, rank in ranks.items() if rank < 0}, options, noun)
    return _with_flavours(path, layout, names, leptons and not own, options, noun)


def _with_flavours(
    path: Path,
    layout: Layout,
    names: Sequence[str],
    required: bool,
    options: ReadOptions,
    noun: str,
) -> Layout:
    """Add the column beside a list of leptons that tells its muons from its electrons."""
    plain = {plain_name(name): name for name in names}
    for quantity, name in list(layout.items()):
        flavour = quantity._replace(field="pdgid")
        if quantity.kind != "muon" or quantity.field not in ("pt", "px") or flavour in layout:
            continue
        beside = (plain_name(name).replace(quantity.field, one) for one in _FLAVOURS)
        found = [plain[one] for one in beside if one in plain and plain[one] != name]
        if found and "mu" not in plain_name(name):
            layout[flavour] = found[0]
        elif required:
            raise InputError(
                f"{path}: no {noun} tells muons from electrons in {name}; map one with "
                f"{options.typed_column('muon_pdgid', 'NAME')}, or if all are muons, give "
                f"{options.typed_column(f'muon_{quantity.field}', name)}"
            )
    return layout


def event_label(layout: Layout) -> str | None:
    """The column that numbers the events, if there is one."""
    return layout.get(Quantity("", "entry")) or layout.get(Quantity("", "event_number"))


def label_of(quantity: Quantity) -> str:
    """Our name for a quantity."""
    slot = "" if quantity.slot is None else quantity.slot
    return f"{quantity.kind}{slot}_{quantity.field}".lstrip("_")


def nearest_name(name: str, choices: Sequence[str]) -> str:
    """The end of a message that suggests one of the ``choices``, if any is near."""
    close = difflib.get_close_matches(name, choices, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def mapped_columns(path: Path, names: Sequence[str], options: ReadOptions, noun: str) -> Layout:
    """The columns that the user has named."""
    layout, option = {}, options.called("columns")
    for ours, theirs in options.columns.items():
        if (found := meaning(ours)) is None:
            labels = sorted({label_of(quantity) for quantity, _ in _SPELLINGS.values()})
            raise InputError(
                f"{ours!r} in {option} is not a quantity that we read{nearest_name(ours, labels)}"
            )
        if not (columns := columns_named(theirs, names)):
            raise InputError(
                f"{path} has no {noun} {theirs!r} for {option}{nearest_name(theirs, names)}"
            )
        for slot, name in columns.items():
            own_slot = slot is not None and found[0].kind
            layout[found[0]._replace(slot=slot) if own_slot else found[0]] = name
    return layout


def _needed(
    path: Path, layout: Layout, mapped: set[Quantity], options: ReadOptions, noun: str
) -> Layout:
    """Keep one complete description of each object and of the missing ET, or say what lacks."""
    missing: list[str] = []

    def choose(kind: str, slot: int | None, *ways: tuple[str, ...]) -> None:
        """Keep the best of several sets of fields that say the same."""
        choices = [[Quantity(kind, field, slot) for field in way] for way in ways]
        best = min(
            choices, key=lambda way: (mapped.isdisjoint(way), sum(q not in layout for q in way))
        )
        missing.extend(label_of(quantity) for quantity in best if quantity not in layout)
        for quantity in {q for way in choices for q in way} - set(best):
            layout.pop(quantity, None)

    absent = []
    for kind in _KINDS:
        slots = {q.slot for q in layout if q.kind == kind and q.field in _DIRECTION}
        chosen = {q.slot for q in mapped if q.kind == kind}
        if None in slots and len(slots) > 1:  # lists, and copies of the leading objects
            slots = slots - {None} if chosen - {None} else {None}
        layout = {
            q: name
            for q, name in layout.items()
            if q.kind != kind or q.slot in slots or (slots and q == Quantity(kind, "count"))
        }
        for slot in sorted(slots, key=lambda slot: slot or 0):
            choose(kind, slot, ("pt", "eta", "phi"), ("px", "py", "pz"))
            if kind == "muon" and Quantity(kind, "pdgid", slot) not in layout:
                choose(kind, slot, ("charge",))
        if kind == "muon" and not slots:
            absent.append("muons (Muon or muon_pt, muon_eta, muon_phi, muon_charge)")
    if any(quantity.field.startswith("met") for quantity in layout):
        choose("", None, ("met", "met_phi"), ("met_px", "met_py"))
    else:
        absent.append("missing ET (MissingET or met, met_phi)")
    if absent or missing:
        lacking = " or for ".join(absent + ([", ".join(missing[:8])] if missing else []))
        raise InputError(
            f"{path} has no {noun} for {lacking}; "
            f"if the file uses other names, map them with {options.typed_column('OURS', 'THEIRS')}"
        )
    return layout
