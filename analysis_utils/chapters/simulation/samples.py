"""The sizes of the samples, and what the detector does to their peaks."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.book.tables import labelled
from analysis_utils.features import nearest_pair_mass
from analysis_utils.features.names import PAIR_MASSES
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.generator.process import MUON
from analysis_utils.plots import style
from analysis_utils.settings import Settings
from analysis_utils.statistics.measured import tabulate
from analysis_utils.statistics.weighted import weighted_sum

_STAGES = {"parton": "Before the shower", "reconstructed": "After shower and detector"}


def three_muon_training_samples(study: Study) -> list[Sample]:
    """The background, and the signal at each trained mass."""
    return [*study.backgrounds("3mu"), *study.training_signals("3mu")]


def sample_sizes(study: Study, samples: Sequence[Sample]) -> pd.DataFrame:
    """Generated, preselected and effective events, and the preselected cross section."""
    study.prepare(samples)
    rows = []
    for sample in samples:
        events = study.events(sample, columns=())
        sigma = weighted_sum(events["weight"], events["split"])
        rows.append(
            {
                "sample": sample.name,
                "showered": study.cut_flow(sample).steps[0].events,
                "preselected": len(events),
                "effective": round((sigma.value / sigma.error) ** 2) if sigma.error else 0,
                "sigma_fb": sigma,
            }
        )
    return tabulate(rows)


def sample_sizes_layout(sizes: pd.DataFrame) -> pd.DataFrame:
    """The ``sample_sizes`` as the page shows them."""
    headers = {
        "sample": "Sample",
        "showered": "Generated events",
        "preselected": "Preselected events",
        "effective": "Effective events",
        "sigma_fb": "Cross section [fb]",
    }
    return labelled(sizes, headers)


def multi_parton_interactions(settings: Settings) -> str:
    """Whether this run's showers have them."""
    if settings.mpi:
        return "This run includes multi-parton interactions."
    return "This run leaves out multi-parton interactions, which the setting `mpi` turns on."


def peak_before_and_after(study: Study, sample: Sample) -> pd.DataFrame:
    """For three muons and a neutrino: the dimuon mass nearest the Z', before and after."""
    assert sample.mass is not None
    events = study.events(sample, columns=PAIR_MASSES[sample.channel])
    pdg, momenta = study.hard_process(sample)
    pdg = pdg[events.index, 2:]  # without the incoming quarks
    momenta = momenta[events.index, 2:]

    # A row for each event, and a column for each ordered pair of its particles.
    shape = (len(events), pdg.shape[1] ** 2)
    masses = invariant_mass(momenta[:, :, None] + momenta[:, None, :]).reshape(shape)
    is_dimuon = ((pdg[:, :, None] == MUON) & (pdg[:, None, :] == -MUON)).reshape(shape)
    nearest = np.where(is_dimuon, abs(masses - sample.mass), np.inf).argmin(axis=1)

    table = pd.DataFrame(
        {
            "parton": masses[np.arange(len(events)), nearest],
            "reconstructed": nearest_pair_mass(events, sample.mass),
            "weight": events["weight"].to_numpy(),
        }
    )
    has_three_muons = (abs(pdg) == MUON).sum(axis=1) == 3
    return table[has_three_muons]


def detector_peaks(study: Study) -> dict[float, pd.DataFrame]:
    """``peak_before_and_after`` for the lightest and the heaviest trained mass."""
    masses = study.settings.trained_masses
    return {
        mass: peak_before_and_after(study, study.signal("3mu", mass))
        for mass in (min(masses), max(masses))
    }


def plot_peaks(peaks: Mapping[float, pd.DataFrame]) -> Figure:
    """The Z' peak before the shower and after the detector, a panel for each mass."""
    fig, axes = style.panels(len(peaks), sharey=True)
    for ax, (mass, table) in zip(axes, peaks.items(), strict=True):
        bins = mass * np.linspace(0.7, 1.3, 25)
        for column, label in _STAGES.items():
            style.histogram(ax, table[column], bins, table["weight"], normalise=True, label=label)
        ax.set(xlabel=r"$m_{\mu\mu}$ [GeV]", title=rf"$m_{{Z'}}$ = {mass:g} GeV")
    axes[0].set(ylabel="Share of events per bin", ylim=(0, None))
    style.legend(fig)
    return fig
