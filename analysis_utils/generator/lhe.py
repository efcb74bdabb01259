"""Writing Les Houches event files."""

import gzip
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis_utils.events import Floats, Ints

_EVENT_LINE = "<event>\n%d 1 %.10e %.8e %.8e %.8e\n"
_PARTICLE_LINE = "%d %d %d %d %d %d %.13g %.13g %.13g %.13g %.13g %g %g\n"


@dataclass(frozen=True)
class LesHouchesEvents:
    """A batch of event records, with flat arrays over their particles."""

    counts: Ints  # particles in each event
    codes: Ints  # (particles, 6): id, status, two mothers, colour, anticolour
    numbers: Floats  # (particles, 7): px, py, pz, E, mass, lifetime, spin
    weight: Floats
    scale: Floats
    alpha_qed: Floats
    alpha_qcd: Floats

    def text(self) -> str:
        """All the events. A particle's line that comes again, as in a library, is made once."""
        head = np.column_stack(
            [self.counts, self.weight, self.scale, self.alpha_qed, self.alpha_qcd]
        )
        body = np.column_stack([self.codes, self.numbers])
        which, distinct = pd.factorize(_as_bytes(body))
        rows = np.frombuffer(b"".join(distinct)).reshape(-1, body.shape[1])
        ends = np.cumsum(self.counts)
        # Each event ends before the next begins, so the ends are inserted first.
        lines = np.insert(
            _lines(_PARTICLE_LINE, rows)[which],
            np.append(ends, ends - self.counts),
            np.append(np.full(len(ends), "</event>\n", object), _lines(_EVENT_LINE, head)),
        )
        return "".join(lines.tolist())


def _as_bytes(rows: Floats) -> NDArray[np.object_]:
    return np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}")[:, 0].astype(object)


def _lines(layout: str, rows: Floats) -> NDArray[np.object_]:
    """The text of each of ``rows``. One long format string is faster than many short ones."""
    text = f"{layout}|" * len(rows) % tuple(rows.ravel().tolist())
    return np.array(text.split("|")[:-1], object)


def write_lhe(
    path: Path,
    batches: Iterable[LesHouchesEvents],
    beam_energies: tuple[float, float],
    cross_section_pb: float = 1.0,
    error_pb: float = 0.0,
    header: str = "",
) -> None:
    """Write proton-proton events under strategy -4, where the mean weight is the cross section."""
    with gzip.open(path, "wt", compresslevel=4) if path.suffix == ".gz" else path.open("w") as file:
        file.write(
            f'<LesHouchesEvents version="3.0">\n<header>\n{header}</header>\n<init>\n'
            f"2212 2212 {beam_energies[0]:.8e} {beam_energies[1]:.8e} 0 0 247000 247000 -4 1\n"
            f"{cross_section_pb:.10e} {error_pb:.10e} {cross_section_pb:.10e} 1\n</init>\n"
        )
        for batch in batches:
            file.write(batch.text())
        file.write("</LesHouchesEvents>\n")
