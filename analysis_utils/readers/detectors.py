"""Which detector has reconstructed the events of a file."""

from collections.abc import Sequence
from pathlib import Path

from analysis_utils.readers.columnar import open_table
from analysis_utils.readers.options import GENERATED, ReadOptions
from analysis_utils.readers.source import recognise

OURS, DELPHES, CMS, ATLAS = "our detector", "Delphes", "CMS", "ATLAS"
PGS_OR_DELPHES, UNKNOWN = "PGS or Delphes", "another detector"
_TELLING_COLUMNS = {
    DELPHES: {"Muon.PT", "MissingET.MET"},
    CMS: {"luminosityBlock", "nMuon"},
    ATLAS: {"lep_pt", "lep_type", "runNumber"},
}


def detector_of(path: Path, options: ReadOptions) -> str:
    """One of the names above. Generated events go through ``OURS``."""
    kind = recognise(path)
    if kind in GENERATED:
        return OURS
    if kind == "LHCO":
        return PGS_OR_DELPHES
    with open_table(path, kind, options) as table:
        names = set(table.names)
    return next((name for name, telling in _TELLING_COLUMNS.items() if telling <= names), UNKNOWN)


def detectors_of(paths: Sequence[Path], options: ReadOptions) -> set[str]:
    """Those of all the files of a sample."""
    return {detector_of(path, options) for path in paths}
