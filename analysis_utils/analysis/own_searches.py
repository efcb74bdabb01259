"""A user's own signal in our two best searches: the CMS recast, and the realistic peak fit."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis_utils.analysis.experiment import RUN_2_ENERGY, Experiment
from analysis_utils.analysis.fits import Search, fit_searches, observe, run_conditions
from analysis_utils.analysis.peak_fit.filling import binning_task
from analysis_utils.analysis.recorded.cms_recast import (
    CMS_CONDITIONS,
    CMS_MET_MIN,
    CMS_SEARCH,
    bin_shares,
    cms_counts,
    cms_region,
)
from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.samples.user_files import user_sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.true_signal import mass_grid
from analysis_utils.readers.options import GENERATED
from analysis_utils.readers.source import recognise
from analysis_utils.runner import Task
from analysis_utils.settings import UserSample
from analysis_utils.statistics import Measured, Status
from analysis_utils.statistics.coupling import CouplingTemplates, Regions
from analysis_utils.statistics.measured import UNMEASURED, lookup, tabulate

PEAK_FIT = "peak_fit"
OWN_DETECTOR = "the file's own"
_FEWEST_EVENTS = 20  # that pass the cuts: half of them measure the peak's width and choose the bins
# The fits find a coupling. We give them the signal of 1 fb, so its square is a cross section in fb.
_LARGEST_ROOT = 1e5
_COLUMNS = ("sample", "search", "sigma_expected_fb", "sigma_observed_fb", "status")


def own_search_tasks(study: Study) -> list[Task[Any]]:
    """What ``own_searches`` needs. A file that is unread is taken to have enough events."""
    atlas = _headline_study(study)
    tasks: list[Task[Any]] = []
    for entry in study.settings.signal_samples:
        tasks += _read(study, Experiment.cms(study.settings), entry).tasks
        if _mass_problem(atlas, entry):
            continue
        sample = _read(study, atlas.experiment, entry)
        if study.executor.missing(sample.tasks) or not _sample_problem(study, sample):
            tasks += _binning_tasks(atlas, sample)
    return tasks


def own_searches(study: Study) -> pd.DataFrame:
    """The 95% limits on the cross section of each of the run's ``signal_samples``, in fb.

    Each has a row for the CMS recast, and with a stated ``mass`` one for the peak fit. Both count
    three muons only, over our backgrounds or CMS's. ``detector`` says which one the events met.
    A sample that states its ``coupling`` gets limits on that too, for a rate that grows as g².
    """
    rows = []
    for entry in study.settings.signal_samples:
        rows.append(_recast(study, entry))
        if entry.mass:
            rows.append(_peak_fit(study, entry))
    return tabulate(rows, if_empty=_COLUMNS)


def _headline_study(study: Study) -> Study:
    """The book's own realistic search, whose samples and classifier any run can share."""
    book = study.changed(signal_samples=(), background_samples=(), dm_charge=0)
    return book.under(Experiment.atlas(book.settings))


def _read(study: Study, experiment: Experiment, entry: UserSample) -> Sample:
    sample = user_sample(study.settings, experiment, "3mu", entry)
    return replace(sample, train_fraction=0.0)  # no classifier learns from it


def _is_reconstructed(entry: UserSample) -> bool:
    return any(recognise(path) not in GENERATED for path in entry.files)


def _cross_section(study: Study, sample: Sample) -> float:
    """That of the whole ``sample``, in fb."""
    return study.cut_flow(sample).steps[0].weight


def _recast(study: Study, entry: UserSample) -> dict[str, Any]:
    sample = _read(study, Experiment.cms(study.settings), entry)
    row = _row(study, entry, sample, CMS_SEARCH, CMS_CONDITIONS.luminosity, "CMS")
    other_energy = any("collision energy" in text for text in study.warnings(sample))
    if other_energy or study.settings.sqrt_s != RUN_2_ENERGY:
        return row | {"status": "CMS's data are at 13 TeV, and these events are not"}

    events = study.events(sample, CMS_MET_MIN)
    shares = bin_shares(events, _is_reconstructed(entry))
    if not events["weight"].to_numpy() @ shares.sum(axis=1) > 0:
        return row | {"status": "no three-muon event falls into CMS's bins"}
    region = cms_region(
        couplings=np.array([_LARGEST_ROOT]),
        weights=events["weight"].to_numpy()[None] / row["sigma_fb"],
        shares=shares,
        split=events["split"],
        signal_uncertainty=study.settings.signal_uncertainty,
    )
    search = _search(CMS_SEARCH, ({"cms": region},))
    fitted = observe(study, [search], [cms_counts().to_numpy(float)], CMS_CONDITIONS)
    return (
        row
        | _limits(entry, row["sigma_fb"], "expected", lookup(fitted, "g_limit"))
        | _limits(entry, row["sigma_fb"], "observed", lookup(fitted, "g_observed"))
        | {"status": fitted["observed_status"].iloc[0]}
    )


def _peak_fit(study: Study, entry: UserSample) -> dict[str, Any]:
    atlas = _headline_study(study)
    conditions = run_conditions(study.settings)
    problem = _mass_problem(atlas, entry)
    # A sample that is not fitted need not be showered a second time.
    sample = _read(study, Experiment.cms(study.settings) if problem else atlas.experiment, entry)
    detector = "realistic_card" if study.settings.realistic_card else "ATLAS"
    row = _row(study, entry, sample, PEAK_FIT, conditions.luminosity, detector)
    if problem := problem or _sample_problem(study, sample):
        return row | {"status": problem}

    replicas = []
    for by_mass in atlas.compute(_binning_tasks(atlas, sample), "Simulating, training and binning"):
        (binned,) = by_mass.values()
        replicas.append(
            {name: _of_one_fb(bins, row["sigma_fb"]) for name, bins in binned.peak.items()}
        )
    fitted = fit_searches(atlas, [_search(PEAK_FIT, tuple(replicas))], [conditions])
    limits = _limits(entry, row["sigma_fb"], "expected", lookup(fitted, "g_limit"))
    return row | limits | {"status": fitted["status"].iloc[0]}


def _mass_problem(atlas: Study, entry: UserSample) -> str:
    masses = mass_grid(atlas)
    cuts = atlas.experiment.cuts
    if atlas.settings.channel == "2mu":
        return "the setting channel is 2mu"
    if not entry.mass or not masses[0] <= entry.mass <= masses[-1]:
        return f"the classifier knows only masses of {masses[0]:g} to {masses[-1]:g} GeV"
    if cuts and cuts.hides(entry.mass):
        return "the mass lies in the masked region"
    return ""


def _sample_problem(study: Study, sample: Sample) -> str:
    passing = len(study.events(sample, columns=()))
    if passing < _FEWEST_EVENTS:
        return f"only {passing} three-muon events pass the cuts, of the {_FEWEST_EVENTS} needed"
    return ""


def _binning_tasks(atlas: Study, sample: Sample) -> list[Task[Any]]:
    replicas = range(atlas.settings.training_replicas)
    return [binning_task(atlas, "3mu", replica, other_signals=[sample]) for replica in replicas]


def _of_one_fb(bins: CouplingTemplates, sigma_fb: float) -> CouplingTemplates:
    return replace(
        bins,
        couplings=np.array([_LARGEST_ROOT]),
        signal=bins.signal[:1] / sigma_fb,
        signal_error=bins.signal_error[:1] / sigma_fb,
    )


def _search(method: str, replicas: tuple[Regions, ...]) -> Search:
    return Search("3mu", met_min=0.0, method=method, mass=math.nan, coupling=1.0, replicas=replicas)


def _row(
    study: Study, entry: UserSample, sample: Sample, search: str, luminosity: float, detector: str
) -> dict[str, Any]:
    """A row of ``own_searches`` that has no limit yet."""
    return {
        "sample": entry.name,
        "search": search,
        "sigma_expected_fb": UNMEASURED,
        "sigma_observed_fb": UNMEASURED,
        "g_expected": UNMEASURED,
        "g_observed": UNMEASURED,
        "sigma_fb": _cross_section(study, sample),
        "mass": entry.mass or math.nan,
        "luminosity": luminosity,
        "detector": OWN_DETECTOR if _is_reconstructed(entry) else detector,
        "status": str(Status.NO_SIGNAL),
    }


def _limits(entry: UserSample, sigma_fb: float, kind: str, root: Measured) -> dict[str, Measured]:
    """The columns of an expected or observed limit, from the ``root`` of its cross section."""
    if not root.is_known:
        return {}
    return {
        f"sigma_{kind}_fb": Measured(root.value**2, 2 * root.value * root.error),
        f"g_{kind}": root.scaled((entry.coupling or math.nan) / math.sqrt(sigma_fb)),
    }
