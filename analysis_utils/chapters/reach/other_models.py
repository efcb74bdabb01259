"""The headline as limits on a cross section, with efficiencies, for other models."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from analysis_utils.analysis.hard_process import cross_section_tasks, process_of
from analysis_utils.analysis.peak_fit.bins import MASS_EDGES
from analysis_utils.analysis.peak_fit.filling import binned_replicas
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.true_signal import grid_weights, reweighting_task, true_signal
from analysis_utils.book.tables import MASS_HEADER, labelled
from analysis_utils.features import nearest_pair_mass
from analysis_utils.features.names import PAIR_MASSES
from analysis_utils.generator import Integrand, Setup, parse_process
from analysis_utils.model import ZPrime
from analysis_utils.runner import Task
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import tabulate
from analysis_utils.statistics.weighted import weighted_mean, weighted_sum

FROM_W = ("mu+ mu- mu+ vm", "mu+ mu- mu- vm~")
FROM_Z = ("mu+ mu- mu+ mu-",)
_NARROW = 0.01  # a coupling at which the Z' is on its shell


def narrow_rate_tasks(
    study: Study, masses: Iterable[float], states: Sequence[str] = FROM_W, **cuts: float
) -> list[Task[Measured]]:
    """The integrals behind ``narrow_rates``."""
    processes = tuple(map(parse_process, states))
    setup = Setup(study.experiment.sqrt_s, **cuts)
    integrands = [Integrand(processes, "zprime", ZPrime(mass, _NARROW), setup) for mass in masses]
    points = study.settings.adaptation_points // 8
    return cross_section_tasks(study.settings, integrands, precision=0.01, points=points)


def narrow_rates(
    study: Study, masses: Iterable[float], states: Sequence[str] = FROM_W, **cuts: float
) -> list[Measured]:
    """At each mass, σ × BR over g² of a narrow Z' at leading order, in fb.

    ``cuts`` are those of a ``Setup``.
    """
    rates = study.compute(narrow_rate_tasks(study, masses, states, **cuts), "Integrating")
    return [rate.scaled(1 / _NARROW**2) for rate in rates]


def efficiencies(study: Study) -> pd.DataFrame:
    """At each mass of the headline, σ × BR of pp → μν Z' → μμμν over g², and what is kept of it.

    ``sigma_br_fb`` has the K factor. ``efficiency`` is that of the cuts, ``peak_efficiency`` also
    asks for a pair in the fitted window, and ``share`` is this process's part of the signal there.
    """
    binned = binned_replicas(study, "3mu")[0]
    masses = list(binned)
    factor = study.experiment.signal_k_factor * study.experiment.efficiency
    rows = []
    for mass, leading_order in zip(masses, narrow_rates(study, masses), strict=True):
        rate = leading_order.scaled(factor)
        sample = true_signal(study, "3mu", mass)
        events = study.events(sample, columns=PAIR_MASSES["3mu"])
        by_coupling = grid_weights(study.value(reweighting_task(sample)), events)
        weight = by_coupling[0]  # over g², at the smallest coupling, where the Z' is narrow
        split = events["split"]

        pdg, _ = study.hard_process(sample)
        from_w = process_of(pdg)[events.index] == "3μ ν"
        half_window = MASS_EDGES[-1] * binned[mass].width
        in_window = abs(np.log(nearest_pair_mass(events, mass) / mass)) < half_window
        rows.append(
            {
                "mass": mass,
                "sigma_br_fb": rate,
                "efficiency": _part_of(rate, weighted_sum(weight * from_w, split)),
                "peak_efficiency": _part_of(rate, weighted_sum(weight * from_w * in_window, split)),
                "share": weighted_mean(from_w, weight * in_window, split),
            }
        )
    return tabulate(rows)


def _part_of(total: Measured, kept: Measured) -> Measured:
    """``kept`` over ``total``. Unlike ``Measured.over``, it is zero if nothing is kept."""
    part = kept.scaled(1 / total.value)
    return Measured(part.value, math.hypot(part.error, part.value * total.relative_error))


def cross_section_limits(study: Study, limits: pd.DataFrame) -> pd.DataFrame:
    """The exclusions of ``reach_limits`` as limits on σ × BR in fb, beside the ``efficiencies``."""
    excluded = limits.loc[limits["rule"] == "cls", ["luminosity", "mass", "g_limit", "g_error"]]
    table = excluded.merge(efficiencies(study), on="mass")
    g = table.pop("g_limit")
    g_error = table.pop("g_error")

    models = [study.settings.dark_matter.zprime(mass, coupling=1) for mass in table["mass"]]
    visible = np.array([1 - model.branching_ratios()["dm"] for model in models])
    rate = table["sigma_br_fb"] * visible  # at g = 1, like the width
    width_over_mass = np.array([model.total_width / model.mass for model in models])
    relative_error = np.hypot(2 * g_error / g, table["sigma_br_fb_error"] / table["sigma_br_fb"])
    return table.assign(
        sigma_br_fb=rate * g**2,
        sigma_br_fb_error=rate * g**2 * relative_error,
        width_over_mass=width_over_mass * g**2,
    )


def other_model_layout(cross_sections: pd.DataFrame) -> pd.DataFrame:
    """The ``cross_section_limits`` at the lowest luminosity, as the page shows them."""
    lowest = cross_sections["luminosity"] == cross_sections["luminosity"].min()
    table = cross_sections[lowest].replace(np.inf, np.nan)
    table["width_over_mass"] = [float(f"{width:.2g}") for width in table["width_over_mass"]]
    headers = {
        "mass": MASS_HEADER,
        "sigma_br_fb": "Limit on σ × Br [fb]",
        "efficiency": "Efficiency",
        "peak_efficiency": "In the window",
        "share": "Share of signal",
        "width_over_mass": "Γ/m",
    }
    return labelled(table, headers)
