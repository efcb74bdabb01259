"""The interpolation of `lmutau check` against full fits. book/methods.md has the result.

Usage: python tests/benchmarks/interpolation.py build/standard

It takes some minutes on the cache of that build, so no test runs it. Each fit of the peak chooses
its own categories, and so scatters from mass to mass by its Monte Carlo error. To see the
interpolation beneath that, both sides get larger signal samples, and are averaged over several.
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_utils import Experiment, Study, load_settings
from analysis_utils.analysis.check_grid import peak_fit_grids
from analysis_utils.analysis.fits import fit_searches, observe
from analysis_utils.analysis.peak_fit.filling import binning_task
from analysis_utils.analysis.peak_fit.limits import conditions_at, peak_search, peak_searches
from analysis_utils.analysis.recorded import cms_recast as cms
from analysis_utils.analysis.samples.production import Production
from analysis_utils.analysis.true_signal import reference_model
from analysis_utils.checking.grid import CheckGrid
from analysis_utils.model import DarkMatter

DARK = (
    DarkMatter(),
    DarkMatter(charge=1.7, mass=11),
    DarkMatter(charge=1.3, mass=24, spin="dirac"),  # near its threshold at 50 GeV
    DarkMatter(charge=2.6, mass=3, spin="dirac"),
)
LUMINOSITIES = (50, 200, 2300)  # 1/fb, all off the grid
EVENTS = 25_000  # of a signal, all for the selection and test sets
KEYS = ["search", "mass", "dm_charge", "luminosity"]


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
    table = fits.assign(search=name, dm_charge=dark.charge, off=log_limits - np.log(fits[column]))
    return table[np.isfinite(table["off"])][[*KEYS, "off"]]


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


def fresh_searches(study, masses, replica):
    """The peak fit with one training's classifier, and new signal events."""
    own_seed = Production(
        study.changed(seed=study.settings.seed + 1 + replica).settings, study.experiment
    )
    own_seed.library = study.production.library
    signals = [own_seed.simulate("3mu", reference_model(mass), EVENTS) for mass in masses]
    binned = study.value(binning_task(study, "3mu", replica, other_signals=signals))
    return [peak_search(mass, [binned[mass].peak]) for mass in masses]


def report(title, tables):
    off = np.expm1(pd.concat(tables).groupby(KEYS)["off"].mean()).abs()
    summary = off.groupby("search").agg(["size", "median", "max", "idxmax"])
    print(f"\n{title}\n{summary.assign(beyond_5=(off > 0.05).groupby('search').sum()).to_string()}")
    print(off[off > 0.05].groupby(["search", "mass"]).max().round(3).to_string())


def main(folder):
    stored = CheckGrid.load(folder)
    tables = {"exclusion": stored.exclusion, "discovery": stored.discovery}
    with Study(load_settings(config=folder / "settings.yml")) as study:
        atlas = study.under(Experiment.atlas(study.settings))
        same = [peak_search(one.mass, one.replicas[:1]) for one in peak_searches(atlas)]
        on_nodes = [*of_peak_fit(atlas, tables, same)]
        on_nodes += of_recast(study, stored.cms_3l, cms.cms_searches(study))
        report("The build's tables, at their own masses and on the same events", on_nodes)

        method, built = [], []
        for replica in range(study.settings.training_replicas):
            nodes = fresh_searches(atlas, stored.exclusion.masses.tolist(), replica)
            between = fresh_searches(atlas, midpoints(stored.exclusion), replica)
            grids = dict(zip(tables, peak_fit_grids(atlas, nodes), strict=True))
            method += of_peak_fit(atlas, grids, between)
            built += of_peak_fit(atlas, tables, between)
        report("Tables from the larger samples, between their masses", method)

        larger = study.changed(masses=midpoints(stored.cms_3l), true_signal_fraction=3)
        built += of_recast(larger, stored.cms_3l, cms.cms_searches(larger))
        report("The build's tables, between their masses, against the larger samples", built)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
