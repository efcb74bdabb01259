"""Leptons that a file also holds as jets, and which must count once."""

import numpy as np

from analysis_utils.events import Bools, wrap_angle
from analysis_utils.readers.assemble import Objects
from analysis_utils.readers.options import FileReport


def without_muons(jets: Objects, muons: Objects, nanoaod: bool, report: FileReport) -> Objects:
    """Remove the jets that are muons, for which the overlap rule would drop the muon itself."""
    if "muon_fraction" in jets.fields:
        is_muon = jets.fields["muon_fraction"] > 0.5
    elif nanoaod:
        is_muon = _carried_by(jets, muons, 0.4)
    else:
        if _carried_by(jets, muons, 0.05).sum() > 0.5 * max(len(muons.owner), 10):
            report.warn(
                "most muons coincide with a jet, so the overlap rule drops them; if the jets "
                "include muons, remove those jets or map a column to jet_muon_fraction"
            )
        return jets
    if len(jets.owner):
        report.warn("its jets include muons, so jets that are more than half muon are removed")
    return jets.where(~is_muon)


def without_electrons(
    jets: Objects, electrons: Objects, nanoaod: bool, report: FileReport
) -> tuple[Objects, Objects]:
    """The jets that are no electron, and the electrons that are not a small part of a jet."""
    is_electron = _carried_by(jets, electrons, 0.4 if nanoaod else 0.1)
    if is_electron.any():
        report.notes["electrons"] = "a jet that is more than half electron is removed"
    jets = jets.where(~is_electron)
    return jets, electrons.where(~_carried_by(electrons, jets, 0.4)) if nanoaod else electrons


def _carried_by(objects: Objects, others: Objects, distance: float) -> Bools:
    """Mark each object that has one of the `others` with over half of its pT within `distance`."""
    carried = np.zeros(len(objects.owner), dtype=bool)
    first = np.searchsorted(others.owner, objects.owner)
    available = others.counts[objects.owner]
    for rank in range(available.max(initial=0)):
        one = np.flatnonzero(available > rank)
        other = first[one] + rank
        with np.errstate(all="ignore"):
            eta, phi = (objects.fields[f][one] - others.fields[f][other] for f in ("eta", "phi"))
            near = np.hypot(eta, wrap_angle(phi)) < distance
        carried[one] |= near & (others.fields["pt"][other] > 0.5 * objects.fields["pt"][one])
    return carried
