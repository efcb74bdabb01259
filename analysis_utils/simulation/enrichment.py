"""More use of costly showers: one flavour of incoming quark, repeats, and fewer b tags."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import awkward as ak
import numpy as np

from analysis_utils.events import Events, Particles
from analysis_utils.simulation.card import DetectorCard
from analysis_utils.simulation.detector import reconstruct
from analysis_utils.simulation.library import owned_rows
from analysis_utils.simulation.pythia import default_densities

_GLUON = 21
_TAGS_DRAWN = 0.3  # of those that the card would give
_PT_MIN, _ETA_MAX = 25.0, 2.4  # of the jets that a veto usually sees; any choice is unbiased


def write_densities(path: Path, quark: int) -> None:
    """Pythia's own grid of parton densities, with only the gluon and one flavour of ``quark``.

    Given to the hard process alone, it selects that flavour, which Pythia has no switch for.
    """
    path.write_text(_one_flavour_grid(quark), encoding="ascii")


@cache
def _one_flavour_grid(quark: int) -> str:
    header, block, _ = default_densities().read_text(encoding="ascii").split("---\n")
    *axes, values = block.split("\n", 3)
    kept = np.isin(abs(np.array(axes[2].split(), int)), (quark, _GLUON))
    grid = np.where(kept, np.reshape(values.split(), (-1, len(kept))), "0")
    lines = [header + "---", *axes, *map(" ".join, grid.tolist()), "---\n"]
    return "\n".join(lines)


def repeated(particles: Particles, times: int) -> Particles:
    """Each event so many ``times``, for as many passes through the detector, sharing its weight."""
    event = np.repeat(np.arange(len(particles)), times)
    _, rows = owned_rows(particles.counts, event)
    columns = particles.pdg[rows], particles.momenta[rows], particles.stable[rows]
    weight = particles.weight[event] / times
    return Particles(particles.counts[event], *columns, weight, particles.event[event])


def reconstruct_with_few_tags(
    particles: Particles, card: DetectorCard, rng: np.random.Generator
) -> Events:
    """``reconstruct``, but most b jets go untagged and so pass a veto. Weights undo that."""
    truthful = card.model_copy(update={"b_tag_efficiency": 1.0, "b_mistag_rate": 0.0})
    events = reconstruct(particles, truthful, rng)
    from_b, pt, eta = (np.asarray(ak.flatten(events.jets[x])) for x in ("btag", "pt", "eta"))
    chance = np.where(from_b, card.b_tag_efficiency, card.b_mistag_rate)
    vetoes = (from_b > 0) & (pt > _PT_MIN) & (abs(eta) < _ETA_MAX)
    drawn = chance * np.where(vetoes, _TAGS_DRAWN, 1)
    tagged, counts = rng.random(len(drawn)) < drawn, ak.num(events.jets)
    factor = np.where(tagged, chance, 1 - chance) / np.where(tagged, drawn, 1 - drawn)
    return replace(
        events,
        jets=ak.with_field(events.jets, ak.unflatten(tagged.astype(float), counts), "btag"),
        weight=events.weight * np.asarray(ak.prod(ak.unflatten(factor, counts), axis=1)),
    )
