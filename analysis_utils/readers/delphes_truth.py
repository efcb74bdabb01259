"""The generator's particles in a Delphes file, judged like those of an LHE or HepMC file."""

from collections.abc import Mapping

import awkward as ak
import numpy as np

from analysis_utils.events import Ints
from analysis_utils.readers.beams import note_beams
from analysis_utils.readers.new_particles import NewParticles
from analysis_utils.readers.options import FileReport
from analysis_utils.readers.tables import Table

_EVENTS_AT_ONCE = 100  # each has thousands of particles
_OF_BEAMS = ("PID", "Status", "E", "Px", "Py", "Pz", "M1")
_OF_FLIGHTS = ("PID", "Status", "X", "Y", "Z", "D1", "D2")
_HIDDEN_BY_STOCK_CARDS = (1_000_022, 1_000_023, 1_000_025, 1_000_035, 1_000_045)
_NOTICEABLE_FLIGHT = 1e-3  # mm

Record = Mapping[str, np.ndarray]  # the particles of one event, by the name of the leaf


def displaced_events(table: Table, report: FileReport) -> Ints:
    """Check the beams and the new particles, and return the entries that cannot pass.

    Only if a new particle flies in the first events are the others read too.
    """
    leaves = {
        name.removeprefix("Particle.") for name in table.names if name.startswith("Particle.")
    }
    if leaves >= {*_OF_BEAMS}:
        _check_beams(table, report)
    if not leaves >= {"PID", "Status"}:
        return np.zeros(0, np.int64)
    wanted = _OF_FLIGHTS if leaves >= {*_OF_FLIGHTS} else ("PID", "Status")
    new, displaced, entry, any_flies = NewParticles(), [], 0, False
    for columns, _ in table.batches([f"Particle.{leaf}" for leaf in wanted], _EVENTS_AT_ONCE):
        for row in range(len(columns["Particle.PID"])):
            record = {leaf: ak.to_numpy(columns[f"Particle.{leaf}"][row]) for leaf in wanted}
            where = f"{report.path}, entry {entry}"
            for code in np.unique(record["PID"][record["Status"] == 1]).tolist():
                if new.is_new(code):
                    new.take_as_invisible(code, 0.0, where)
            flights = _flights(record, new) if "X" in record else {}
            any_flies |= bool(flights)
            if flights and _is_displaced(record, flights, new, where):
                displaced.append(entry)
            entry += 1
        if not any_flies:
            break
    new.warn_of_flights(report)
    for code in sorted(new.invisible.keys() - {*_HIDDEN_BY_STOCK_CARDS}):
        report.warn(
            f"particle {code} is new and stable, and the missing ET is taken as stored; Delphes's "
            "stock cards may see it as a hadron, unless it has an EnergyFraction of 0"
        )
    return np.array(displaced, np.int64)


def _check_beams(table: Table, report: FileReport) -> None:
    for columns, _ in table.batches([f"Particle.{leaf}" for leaf in _OF_BEAMS], 1):
        pdg, status, *momenta, mother = (ak.to_numpy(one[0]) for one in columns.values())
        note_beams(report, pdg, np.column_stack(momenta), status, mother < 0)
        return


def _flights(record: Record, new: NewParticles) -> dict[int, tuple[float, float, float]]:
    """Each particle has the place where it was made, so its first daughter's is that of its end."""
    pdg, daughter = record["PID"], record["D1"]
    decayed = (record["Status"] != 1) & (daughter >= 0) & (daughter < len(pdg))
    codes = [code for code in np.unique(pdg[decayed]).tolist() if new.may_fly(code)]
    places = np.flatnonzero(decayed & np.isin(pdg, codes))
    made_at = np.column_stack([record["X"], record["Y"], record["Z"]])
    flights = made_at[daughter[places]] - made_at[places]
    return {
        place: (x, y, z)
        for place, (x, y, z) in zip(places.tolist(), flights.tolist(), strict=True)
        if np.linalg.norm([x, y, z]) > _NOTICEABLE_FLIGHT
    }


def _is_displaced(
    record: Record, flights: Mapping[int, tuple[float, float, float]], new: NewParticles, where: str
) -> bool:
    def children(place: int) -> list[int]:
        first, last = int(record["D1"][place]), int(record["D2"][place])
        listed = range(first, last + 1) if 0 <= first < last else (first, last)
        return [child for child in listed if 0 <= child < len(record["PID"])]

    return new.follow(record["PID"].tolist(), flights, children, where).displaced
