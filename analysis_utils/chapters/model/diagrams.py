"""Feynman diagrams of the signal and the background."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis_utils.plots import style

_WAVELENGTH = 0.55
_LEPTON, _ANTILEPTON, _NEUTRINO = r"$\ell^-$", r"$\ell^+$", r"$\nu_\ell$"
_ANTINEUTRINO, _MUON, _ANTIMUON = r"$\bar\nu_\ell$", r"$\mu^-$", r"$\mu^+$"
_NEUTRAL, _CHARGED = r"$\gamma/Z$", r"$W^+$"
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}


def plot_signal_diagrams() -> Figure:
    """A Z' radiated from a charged-lepton pair, a neutrino pair, and a lepton with its neutrino."""
    fig, (charged, neutral, mixed) = _canvas(
        r"$Z'\ell^+\ell^-$: $2\mu$ signal",
        r"$Z'\nu\bar\nu$: $2\mu$ signal",
        r"$Z'\ell\nu$: $3\mu$ signal",
    )
    invisible = (r"$\nu,\phi$", r"$\bar\nu,\bar\phi$")
    for ax, boson, line, decay in (
        (charged, _NEUTRAL, (_LEPTON, _ANTILEPTON), invisible),
        (neutral, "$Z$", (_NEUTRINO, _ANTINEUTRINO), (_MUON, _ANTIMUON)),
        (mixed, _CHARGED, (_NEUTRINO, _ANTILEPTON), (_MUON, _ANTIMUON)),
    ):
        _radiation(ax, boson, line, "$Z'$", decay, style.VERMILION)
    return fig


def plot_background_diagrams() -> Figure:
    """The three classes of Standard Model diagram, each drawn for three leptons and a neutrino."""
    fig, (radiation, quark_line, triple) = _canvas(
        "Radiation from a lepton", "Both bosons from the quarks", "Triple-gauge vertex"
    )
    muons, leptons = (_MUON, _ANTIMUON), (_NEUTRINO, _ANTILEPTON)
    _radiation(radiation, _CHARGED, leptons, _NEUTRAL, muons, style.BLACK)

    _fermion(quark_line, [0.6 + 3.2j, 3.4 + 1.6j, 3.4 - 1.6j, 0.6 - 3.2j], "$q$", r"$\bar q'$")
    _annihilation(triple, 4.6, _CHARGED)
    for ax, upper, lower in ((quark_line, 3.4 + 1.6j, 3.4 - 1.6j), (triple, 4.6, 4.6)):
        _boson(ax, upper, 6.6 + 2.1j, _CHARGED)
        _boson(ax, lower, 6.6 - 2.1j, _NEUTRAL, side=-1)
        _decay(ax, 6.6 + 2.1j, leptons)
        _decay(ax, 6.6 - 2.1j, muons)
    return fig


def _canvas(*titles: str) -> tuple[Figure, list[Axes]]:
    fig, axes = style.panels(len(titles), columns=len(titles), height=2.0)
    for ax, title in zip(axes, titles, strict=True):
        ax.set(xlim=(-0.4, 10.4), ylim=(-4, 4), aspect="equal", title=title)
        ax.set_axis_off()
    return fig, axes


def _radiation(
    ax: Axes, boson: str, line: tuple[str, str], radiated: str, decay: tuple[str, str], colour: str
) -> None:
    _annihilation(ax, 4.2, boson)
    _fermion(ax, [8.8 - 3.3j, 5.3 - 1.5j, 4.2, 8.8 + 3.3j], line[1], line[0])
    _boson(ax, 5.3 - 1.5j, 7.2 - 0.1j, radiated, colour)
    _decay(ax, 7.2 - 0.1j, decay)


def _annihilation(ax: Axes, end: complex, boson: str) -> None:
    antiquark = r"$\bar q'$" if boson == _CHARGED else r"$\bar q$"
    _fermion(ax, [0.6 + 2.4j, 2.0, 0.6 - 2.4j], "$q$", antiquark)
    _boson(ax, 2.0, end, boson)


def _decay(ax: Axes, vertex: complex, pair: tuple[str, str]) -> None:
    _fermion(
        ax, [8.8 + (vertex.imag - 1.1) * 1j, vertex, 8.8 + (vertex.imag + 1.1) * 1j], *pair[::-1]
    )


def _fermion(ax: Axes, points: list[complex], first: str, last: str) -> None:
    """A line along the flow of fermion number, with a label at each end."""
    path = np.array(points)
    ax.plot(path.real, path.imag, color=style.BLACK, linewidth=1.2)
    ax.plot(path[1:-1].real, path[1:-1].imag, "o", color=style.BLACK, markersize=3.5, zorder=3)
    for start, step in zip(path[:-1], np.diff(path), strict=True):
        head = start + step / 2 + step / abs(step) * np.array([0.22, -0.16 + 0.14j, -0.16 - 0.14j])
        ax.fill(head.real, head.imag, color=style.BLACK, linewidth=0)
    for end, label in ((path[0], first), (path[-1], last)):
        shift, side = (-0.15, "right") if end.real < 1 else (0.15, "left")
        ax.text(end.real + shift, end.imag, label, ha=side, va="center", fontsize=12)


def _boson(
    ax: Axes, start: complex, end: complex, label: str, colour: str = style.BLACK, side: int = 1
) -> None:
    step = end - start
    across = 1j * step / abs(step)
    along = np.linspace(0, 1, 200)
    waves = round(abs(step) / _WAVELENGTH)
    path = start + along * step + 0.16 * across * np.sin(2 * np.pi * waves * along)
    ax.plot(path.real, path.imag, color=colour, linewidth=1.3)
    ax.plot(np.real([start, end]), np.imag([start, end]), "o", color=style.BLACK, markersize=3.5)
    place = start + 0.55 * step + (0.85 + 0.5 * abs(across.real)) * side * across
    ax.text(place.real, place.imag, label, color=colour, ha="center", va="center", fontsize=12)
