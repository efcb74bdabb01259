"""The compiled core of the amplitudes: Weyl spinors, currents and their contractions.

Every boson ends on a conserved current, so the p^mu p^nu part of its propagator drops out.

Each step loops over a block of events innermost, which the compiler turns into vector instructions.
It does so only for flat arrays of reals: a row holds its complex numbers as ``_get`` reads them.
"""

import math

import numpy as np

from analysis_utils.events import Floats, Ints
from analysis_utils.jit import kernel, kernel_part

Spinor = tuple[complex, complex]
Vector = tuple[complex, complex, complex, complex]
Momentum = tuple[float, float, float, float]

_BLOCK = 64


@kernel_part
def _get(row: Floats, index: int, event: int) -> complex:
    return complex(row[2 * index * _BLOCK + event], row[(2 * index + 1) * _BLOCK + event])


@kernel_part
def _put(row: Floats, index: int, event: int, value: complex) -> None:
    row[2 * index * _BLOCK + event], row[(2 * index + 1) * _BLOCK + event] = value.real, value.imag


@kernel_part
def _vector(row: Floats, event: int) -> Vector:
    return _get(row, 0, event), _get(row, 1, event), _get(row, 2, event), _get(row, 3, event)


@kernel_part
def _momentum(row: Floats, event: int) -> Momentum:
    return row[event], row[_BLOCK + event], row[2 * _BLOCK + event], row[3 * _BLOCK + event]


@kernel_part
def _spinor(energy: float, px: float, py: float, pz: float) -> Spinor:
    """The right-handed spinor of a massless momentum."""
    # The second form avoids the cancellation in E + pz.
    plus = energy + pz if pz >= 0 else (px * px + py * py) / (energy - pz)
    if plus <= 0:
        return 0j, complex(math.sqrt(2 * energy))
    root = math.sqrt(plus)
    return complex(root), complex(px / root, py / root)


@kernel_part
def _slash(vector: Vector | Momentum, hand: int, spinor: Spinor) -> Spinor:
    time, x, y, z = vector
    upper, lower = spinor
    turned = complex(-y.imag, y.real)
    top, bottom = z * upper + (x - turned) * lower, (x + turned) * upper - z * lower
    if hand:
        return time * upper - top, time * lower - bottom
    return time * upper + top, time * lower + bottom


@kernel_part
def _dot(a: Vector | Momentum, b: Vector | Momentum) -> complex:
    return a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3]


@kernel_part
def _load(outgoing: Floats, spinors: Floats, momenta: Floats) -> None:
    """The momenta as if all went out, and each particle's spinors, left- and right-handed."""
    for event in range(len(momenta)):
        for i in range(6):
            p = momenta[event, i]
            for mu in range(4):
                outgoing[i, mu * _BLOCK + event] = p[mu] if i >= 2 else -p[mu]
            upper, lower = _spinor(p[0], p[1], p[2], p[3])
            for hand, pair in enumerate(((-lower.conjugate(), upper.conjugate()), (upper, lower))):
                _put(spinors[i, hand], 0, event, pair[0])
                _put(spinors[i, hand], 1, event, pair[1])


@kernel_part
def _add(total: Floats, one: Floats, two: Floats) -> None:
    for place in range(4 * _BLOCK):
        total[place] = one[place] + two[place]


@kernel_part
def _current(current: Floats, bra: Floats, ket: Floats, sign: float) -> None:
    for event in range(_BLOCK):
        a0, a1 = _get(bra, 0, event).conjugate(), _get(bra, 1, event).conjugate()
        b0, b1 = _get(ket, 0, event), _get(ket, 1, event)
        _put(current, 0, event, a0 * b0 + a1 * b1)
        _put(current, 1, event, sign * (a0 * b1 + a1 * b0))
        _put(current, 2, event, sign * 1j * (a1 * b0 - a0 * b1))
        _put(current, 3, event, sign * (a0 * b0 - a1 * b1))


@kernel_part
def _propagator(value: Floats, flow: Floats, mass_squared: float, mass_width: float) -> None:
    for event in range(_BLOCK):
        p = _momentum(flow, event)
        offset = _dot(p, p).real - mass_squared
        norm = 1.0 / (offset * offset + mass_width**2)
        _put(value, 0, event, complex(offset * norm, -mass_width * norm))


@kernel_part
def _chain(
    value: Floats, bra: Floats, one: Floats, inner: Floats, two: Floats, ket: Floats, hand: int
) -> None:
    """A fermion line that takes up two currents, and has the momentum ``inner`` between them."""
    for event in range(_BLOCK):
        p = _momentum(inner, event)
        spinor = _slash(_vector(two, event), hand, (_get(ket, 0, event), _get(ket, 1, event)))
        top, bottom = _slash(_vector(one, event), hand, _slash(p, 1 - hand, spinor))
        product = _get(bra, 0, event).conjugate() * top + _get(bra, 1, event).conjugate() * bottom
        _put(value, 0, event, product * (1.0 / _dot(p, p).real))


@kernel_part
def _add_vertex_term(value: Floats, flow: Floats, zero: Floats, one: Floats, two: Floats) -> None:
    """With conserved currents, (k1 - k2) . j0 = 2 k1 . j0, and so on round a three-boson vertex."""
    for event in range(_BLOCK):
        term = _dot(_vector(one, event), _vector(two, event))
        term *= _dot(_momentum(flow, event), _vector(zero, event))
        _put(value, 0, event, _get(value, 0, event) + term + term)


@kernel_part
def _add_term(
    total: Floats, factor: float, structure: Floats, zero: Floats, one: Floats, two: Floats
) -> None:
    for event in range(_BLOCK):
        term = _get(structure, 0, event) * _get(zero, 0, event)
        term *= _get(one, 0, event) * _get(two, 0, event)
        total[event] += factor * term.real
        total[_BLOCK + event] += factor * term.imag


@kernel
def squared_sums(
    momenta: Floats,
    dark_currents: Floats,
    current_table: Ints,
    structure_table: Ints,
    propagator_table: Ints,
    poles: Floats,
    term_table: Ints,
    coefficients: Floats,
    sum_starts: Ints,
    sum_outputs: Ints,
    n_outputs: int,
) -> Floats:
    """Add up runs of terms coherently, and their squares into ``n_outputs`` columns.

    The tables' rows are: currents (particle, antiparticle, hand or -1 - dark polarisation),
    structures (is a chain, three currents), propagators (the two ends of a line) with their
    ``poles`` (M^2, M Gamma), and terms (structure, three propagators). Propagator 0 is unity.
    """
    result = np.zeros((len(momenta), n_outputs))
    outgoing, spinors = np.zeros((6, 4 * _BLOCK)), np.zeros((6, 2, 4 * _BLOCK))
    currents = np.zeros((len(current_table), 8 * _BLOCK))
    flows, flow = np.empty((len(current_table), 4 * _BLOCK)), np.empty(4 * _BLOCK)
    structures, total = np.empty((len(structure_table), 2 * _BLOCK)), np.empty(2 * _BLOCK)
    propagators = np.zeros((len(propagator_table), 2 * _BLOCK))
    propagators[0, :_BLOCK] = 1.0

    for start in range(0, len(momenta), _BLOCK):
        size = min(_BLOCK, len(momenta) - start)  # a short block's spare results go unused
        _load(outgoing, spinors, momenta[start : start + size])

        for c in range(len(current_table)):
            a, b, hand = current_table[c, 0], current_table[c, 1], current_table[c, 2]
            _add(flows[c], outgoing[a], outgoing[b])
            if hand >= 0:
                _current(currents[c], spinors[a, hand], spinors[b, hand], 2.0 * hand - 1.0)
                continue
            for event in range(size):
                for mu in range(4):
                    currents[c, 2 * mu * _BLOCK + event] = dark_currents[start + event, ~hand, mu]

        for p in range(1, len(propagator_table)):
            _add(flow, outgoing[propagator_table[p, 0]], outgoing[propagator_table[p, 1]])
            _propagator(propagators[p], flow, poles[p, 0], poles[p, 1])

        for s in range(len(structure_table)):
            zero, one, two = structure_table[s, 1], structure_table[s, 2], structure_table[s, 3]
            if structure_table[s, 0]:
                a, b, hand = current_table[zero, 0], current_table[zero, 1], current_table[zero, 2]
                _add(flow, flows[one], outgoing[a])
                bra, ket = spinors[a, hand], spinors[b, hand]
                _chain(structures[s], bra, currents[one], flow, currents[two], ket, hand)
            else:
                structures[s] = 0.0
                for i, j, k in ((zero, one, two), (one, two, zero), (two, zero, one)):
                    _add_vertex_term(structures[s], flows[j], currents[i], currents[j], currents[k])

        for run in range(len(sum_outputs)):
            total[:] = 0.0
            for t in range(sum_starts[run], sum_starts[run + 1]):
                s, i, j, k = term_table[t, 0], term_table[t, 1], term_table[t, 2], term_table[t, 3]
                lines = propagators[i], propagators[j], propagators[k]
                _add_term(total, coefficients[t], structures[s], *lines)
            for event in range(size):
                square = total[event] ** 2 + total[_BLOCK + event] ** 2
                result[start + event, sum_outputs[run]] += square
    return result
