"""Phase-space maps and parton densities. No other module touches madspace."""

from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from typing import Any

import madspace
import numpy as np

from analysis_utils.events import Floats
from analysis_utils.generator.channels import Channel

PDF_FILE = "NNPDF23_lo_as_0130_qed_0000.dat"
PDF_FLAVOURS = (-4, -3, -2, -1, 1, 2, 3, 4)
DIMENSIONS = 10
_INVARIANT_POWER = 0.8


@cache
def _context() -> Any:
    """One thread, since the work is spread over processes, and the processor's widest vectors."""
    for width in (8, 4):
        with suppress(RuntimeError):  # madspace refuses a width that the processor lacks
            madspace.set_simd_vector_size(width)
            return madspace.Context(1)
    madspace.set_simd_vector_size(1)
    return madspace.Context(1)


def _call(runtime: Any, *arguments: Floats) -> list[Any]:
    return [np.from_dlpack(output) for output in runtime.call(list(arguments))]


class PhaseSpaceMap:
    """An invertible map from the unit cube to both momentum fractions and six momenta."""

    def __init__(self, topology: Any, sqrt_s: float) -> None:
        context = _context()
        mapping = madspace.PhaseSpaceMapping(topology, sqrt_s, invariant_power=_INVARIANT_POWER)
        self._forward = madspace.FunctionRuntime(mapping.forward_function(), context)
        self._inverse = madspace.FunctionRuntime(mapping.inverse_function(), context)
        self._beam_energy = sqrt_s / 2

    def forward(self, cube: Floats) -> tuple[Floats, Floats]:
        """Momenta in the laboratory frame, and their density in madspace's measure."""
        momenta, _, _, volume = _call(self._forward, cube)
        with np.errstate(divide="ignore"):
            return momenta, 1 / volume

    def inverse(self, momenta: Floats) -> tuple[Floats, Floats]:
        """The points of the cube that give these momenta, and the density there."""
        x1, x2 = (momenta[:, beam, 0] / self._beam_energy for beam in (0, 1))
        cube, density = _call(self._inverse, momenta, x1, x2)
        return cube, density


@lru_cache(maxsize=512)
def phase_space_maps(channel: Channel, sqrt_s: float) -> tuple[PhaseSpaceMap, ...]:
    """One map for each set of the channel's resonances that can be on shell together."""
    diagram = madspace.Diagram(
        [0.0, 0.0],
        list(channel.masses),
        [madspace.Propagator(mass, width, e_min=floor) for mass, width, floor in channel.poles],
        [list(vertex) for vertex in channel.vertices],
    )
    return tuple(PhaseSpaceMap(shape, sqrt_s) for shape in madspace.Topology.topologies(diagram))


@cache
def _parton_density() -> Any:
    path = next(file for file in metadata.files("pythia8mc") or () if file.name == PDF_FILE)
    grid = madspace.PdfGrid(str(path.locate()))
    grid.initialize_globals(_context())
    function = madspace.PartonDensity(grid, PDF_FLAVOURS).function()
    return madspace.FunctionRuntime(function, _context())


def parton_densities(x: Floats, scale: Floats) -> Floats:
    """x f(x, Q) of NNPDF2.3 LO, with a column for each of ``PDF_FLAVOURS``."""
    # Frozen at the grid's edges, and kept from the tiny negative values of the interpolation.
    return _call(_parton_density(), x.clip(1e-9, 1 - 1e-9), scale.clip(1.0, 9999.0))[0].clip(0)
