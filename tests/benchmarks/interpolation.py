"""The interpolation of `lmutau check` against full fits. book/methods.md has the result.

Usage: python tests/benchmarks/interpolation.py build/standard

It takes about an hour on two cores, and resumes from the cache of that build. So no test runs it.
At the default size, a fit's Monte Carlo error would hide that of the interpolation in the mass.
So this is measured on far larger samples, and for the peak fit once on each half of their events.
"""

import itertools
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from analysis_utils import Experiment, Study, load_settings
from analysis_utils.analysis.check_grid import peak_fit_grids, recast_grid
from analysis_utils.analysis.fits import fit_searches, observe
from analysis_utils.analysis.peak_fit import filling
from analysis_utils.analysis.peak_fit.bins import Halves
from analysis_utils.analysis.peak_fit.limits import conditions_at, peak_search, peak_searches
from analysis_utils.analysis.recorded import cms_recast as cms
from analysis_utils.analysis.true_signal import true_signal
from analysis_utils.checking.grid import CheckGrid
from analysis_utils.model import DarkMatter
from analysis_utils.runner.tasks import Task, replace_all

DARK = (
    DarkMatter(),
    DarkMatter(charge=1.7, mass=11),
    DarkMatter(charge=1.3, mass=24, spin="dirac"),  # near its threshold at 50 GeV
    DarkMatter(charge=2.6, mass=3, spin="dirac"),
)
LUMINOSITIES = (50, 200, 2300)  # 1/fb, all off the grid
# Over a build's test events, the fit gets 15 times the signal, 30 times the dibosons and 7.5 times
# the fakes.
LARGER_PEAK_FIT = {
    "shared_showers": 192_000,
    "background_events": 6_400_000,
    "reducible_events_fraction": 0.07,
    "true_signal_fraction": 7.2,
    "train_fraction": 1 / 16,
    "training_replicas": 1,
}
LARGER_RECAST = {"shared_showers": 192_000, "true_signal_fraction": 12}
KEYS = ["search", "mass", "dm_charge", "luminosity"]
PRECISE = "Tables from the larger samples, between their masses"
BUILT = "The build's tables, against the same fits"


def midpoints(grid):
    """Halfway between all masses that the grid joins."""
    pairs = itertools.compress(itertools.pairwise(grid.masses), grid.joined)
    return [round(float(np.sqrt(low * high)), 1) for low, high in pairs]


def compared(name, grid, dark, fits, column):
    """Each of the ``fits``, beside what the ``grid`` makes of its point."""

    def interpolated(mass, luminosity):
        limits = grid.at(mass, 1 - dark.branching_ratio(mass))
        return np.interp(np.log(luminosity), np.log(grid.luminosities), np.log(limits))

    log_limits = list(map(interpolated, fits["mass"], fits["luminosity"]))
    error = "g_error" if column == "g_limit" else f"{column}_error"
    table = fits.assign(search=name, dm_charge=dark.charge, off=log_limits - np.log(fits[column]))
    table["error"] = np.hypot(fits[error] / fits[column], fits["mass"].map(grid.error_at))
    return table[np.isfinite(table["off"])][[*KEYS, "off", "error"]]


def of_peak_fit(study, grids, searches):
    for dark, name in itertools.product(DARK, grids):
        conditions = conditions_at(study.settings, LUMINOSITIES, name == "discovery")
        fits = fit_searches(study, [one.with_dark_width(dark) for one in searches], conditions)
        yield compared(name, grids[name], dark, fits, "g_limit")


def of_recast(study, grid, searches):
    counts = [cms.cms_counts().to_numpy(float)] * len(searches)
    for dark in DARK:
        with_dark = [one.with_dark_width(dark) for one in searches]
        fits = observe(study, with_dark, counts, cms.CMS_CONDITIONS)
        yield compared("recast", grid, dark, fits, "g_observed")


def searches_at(study, masses, exchanged):
    """The peak fit at these masses; if ``exchanged``, the selection and test sets change roles."""
    signals = [true_signal(study, "3mu", mass) for mass in masses]
    task = filling.binning_task(study, "3mu", 0, other_signals=signals)
    if exchanged:
        study.run(task.dependencies())
        arguments = replace_all(task.arguments, Task, study.value)
        with mock.patch.object(filling, "Halves", lambda first, second: Halves(second, first)):
            binned = task.function.__wrapped__(*arguments)
    else:
        binned = study.value(task)
    return {mass: peak_search(mass, [binned[mass].peak]) for mass in masses}


def mean_of_both(tables):
    """The mean of two independent comparisons at each point."""
    points = pd.concat(tables).groupby(KEYS)
    error = points["error"].agg(np.linalg.norm) / points.size()
    return points[["off"]].mean().assign(error=error).reset_index()


def report(title, tables):
    table = pd.concat(tables, ignore_index=True)
    table["size"] = np.expm1(table["off"]).abs()
    summary = table.groupby("search").apply(
        lambda rows: pd.Series(
            {
                "points": len(rows),
                "median": rows["size"].median(),
                "largest": rows["size"].max(),
                "beyond 5%": (rows["size"] > 0.05).sum(),
                "rms over error": np.sqrt(((rows["off"] / rows["error"]) ** 2).mean()),
            }
        )
    )
    worst = table[table["size"] > 0.05].sort_values("size").groupby(["search", "mass"]).last()
    print(f"\n{title}\n{summary.round(3).to_string()}")
    if len(worst):
        print(worst.round(3).to_string())


def peak_fit_tables(stored):
    return {"exclusion": stored.exclusion, "discovery": stored.discovery}


def at_own_masses(study, stored):
    atlas = study.under(Experiment.atlas(study.settings))
    same = [peak_search(one.mass, one.replicas[:1]) for one in peak_searches(atlas)]
    on_nodes = [*of_peak_fit(atlas, peak_fit_tables(stored), same)]
    on_nodes += of_recast(study, stored.cms_3l, cms.cms_searches(study))
    report("The build's tables, at their own masses and on the same events", on_nodes)


def peak_fit_between_masses(study, stored):
    tables = peak_fit_tables(stored)
    larger = study.changed(**LARGER_PEAK_FIT)
    atlas = larger.under(Experiment.atlas(larger.settings))
    nodes = stored.exclusion.masses.tolist()
    halfway = midpoints(stored.exclusion)
    precise = []
    built = []
    for exchanged in (False, True):
        searches = searches_at(atlas, nodes + halfway, exchanged)
        grids = peak_fit_grids(atlas, [searches[mass] for mass in nodes])
        between = [searches[mass] for mass in halfway]
        precise += of_peak_fit(atlas, dict(zip(tables, grids, strict=True)), between)
        built += of_peak_fit(atlas, tables, between)
    report(PRECISE, [mean_of_both(precise)])
    report("The same, without the mean of both halves", precise)
    report(BUILT, built)
    report("The same, without dark decays", [table.query("dm_charge == 0") for table in built])


def recast_between_masses(study, stored):
    larger = study.changed(**LARGER_RECAST)
    grid = recast_grid(larger)
    between = cms.cms_searches(larger.changed(masses=midpoints(grid)))
    report(PRECISE, of_recast(study, grid, between))
    report(BUILT, of_recast(study, stored.cms_3l, between))


def main(folder):
    stored = CheckGrid.load(folder)
    with Study(load_settings(config=folder / "settings.yml")) as study:
        at_own_masses(study, stored)
        peak_fit_between_masses(study, stored)
        recast_between_masses(study, stored)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
