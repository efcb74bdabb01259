"""The headline as limits on a cross section, with efficiencies, for other models."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from analysis_utils.analysis.hard_process import cross_section_tasks, process_of
from analysis_utils.analysis.peak_fit.bins import MASS_EDGES
from analysis_utils.analysis.peak_fit.filling import binned_replicas
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.true_signal import grid_weights, reweighting_task, true_signal
from analysis_utils.events import Floats
from analysis_utils.features import nearest_pair_mass
from analysis_utils.features.names import PAIR_MASSES
from analysis_utils.generator import Integrand, Setup, parse_process
from analysis_utils.model import ZPrime
from analysis_utils.statistics.weighted import weighted_mean, weighted_sum

FROM_W, FROM_Z = ("mu+ mu- mu+ vm", "mu+ mu- mu- vm~"), ("mu+ mu- mu+ mu-",)
_NARROW = 0.01  # a coupling at which the Z' is on its shell


def narrow_rates(
    study: Study, masses: Iterable[float], states: Sequence[str] = FROM_W, **cuts: float
) -> Floats:
    """A row for each mass: σ × BR over g² of a narrow Z' at leading order, in fb, and its error.

    ``cuts`` are those of a ``Setup``.
    """
    processes, setup = tuple(map(parse_process, states)), Setup(study.experiment.sqrt_s, **cuts)
    narrow = [Integrand(processes, "zprime", ZPrime(mass, _NARROW), setup) for mass in masses]
    rates = study.compute(
        cross_section_tasks(study.settings, narrow, 0.01, study.settings.adaptation_points // 8),
        "Integrating",
    )
    return np.reshape(rates, (-1, 2)) / _NARROW**2


def efficiencies(study: Study) -> pd.DataFrame:
    """At each mass of the headline, σ × BR of pp → μν Z' → μμμν over g², and what is kept of it.

    ``sigma_br_fb`` has the K factor. ``efficiency`` is that of the cuts, ``peak_efficiency`` also
    asks for a pair in the fitted window, and ``share`` is this process's part of the signal there.
    """
    rows = []
    binned = binned_replicas(study, "3mu")[0]
    rates = (
        study.experiment.signal_k_factor * study.experiment.efficiency * narrow_rates(study, binned)
    )
    for mass, (rate, error) in zip(binned, rates, strict=True):
        sample = true_signal(study, "3mu", mass)
        events = study.events(sample, columns=PAIR_MASSES["3mu"])
        weight = grid_weights(study.value(reweighting_task(sample)), events)[0]
        own = process_of(study.hard_process(sample)[0])[events.index] == "3μ ν"
        inside = (
            abs(np.log(nearest_pair_mass(events, mass) / mass))
            < MASS_EDGES[-1] * binned[mass].width
        )
        row = [mass, rate, error]
        for kept in (own, own & inside):
            share, spread = weighted_sum(weight * kept / rate, events["split"])
            row += [share, np.hypot(spread, share * error / rate)]
        rows.append([*row, *weighted_mean(own, weight * inside, events["split"])])
    names = ("sigma_br_fb", "efficiency", "peak_efficiency", "share")
    return pd.DataFrame(
        rows, columns=["mass", *(name + end for name in names for end in ("", "_error"))]
    )


def cross_section_limits(study: Study, limits: pd.DataFrame) -> pd.DataFrame:
    """The exclusions of ``reach_limits`` as limits on σ × BR in fb, beside the ``efficiencies``."""
    table = limits[limits["rule"] == "cls"].merge(efficiencies(study), on="mass")
    rate, g = table["sigma_br_fb"], table["g_limit"]
    relative = np.hypot(2 * table["g_error"] / g, table["sigma_br_fb_error"] / rate)
    width = [ZPrime(mass, 1).total_width / mass for mass in table["mass"]] * g**2
    table = table.assign(
        sigma_br_fb=rate * g**2, sigma_br_fb_error=rate * g**2 * relative, width_over_mass=width
    )
    return table.filter(regex="^(luminosity|mass|sigma_br|.*efficiency|share|width_over_mass)")
