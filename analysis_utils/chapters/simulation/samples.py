"""The sizes of the samples, and what the detector does to their peaks."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.features import nearest_pair_mass
from analysis_utils.features.names import PAIR_MASSES
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.generator.process import MUON
from analysis_utils.plots import style
from analysis_utils.statistics.weighted import weighted_sum


def sample_sizes(study: Study, samples: Sequence[Sample]) -> pd.DataFrame:
    """Generated, preselected and effective events, and the preselected cross section."""
    study.prepare(samples)
    rows = []
    for sample in samples:
        events = study.events(sample, columns=())
        total, error = weighted_sum(events["weight"], events["split"])
        counts = study.cut_flow(sample).steps[0].events, len(events), round((total / error) ** 2)
        rows.append((sample.name, *counts, total, error))
    names = ["sample", "showered", "preselected", "effective", "sigma_fb", "sigma_fb_error"]
    return pd.DataFrame(rows, columns=names)


def peak_before_and_after(study: Study, sample: Sample) -> pd.DataFrame:
    """For three muons and a neutrino: the dimuon mass nearest the Z', before and after."""
    assert sample.mass is not None
    events = study.events(sample, columns=PAIR_MASSES[sample.channel])
    pdg, momenta = study.hard_process(sample)
    pdg, momenta = pdg[events.index, 2:], momenta[events.index, 2:]
    masses = invariant_mass(momenta[:, :, None] + momenta[:, None, :]).reshape(len(events), -1)
    is_pair = ((pdg[:, :, None] == MUON) & (pdg[:, None, :] == -MUON)).reshape(len(events), -1)
    nearest = np.where(is_pair, abs(masses - sample.mass), np.inf).argmin(axis=1)
    table = pd.DataFrame(
        {
            "parton": masses[np.arange(len(events)), nearest],
            "reconstructed": nearest_pair_mass(events, sample.mass),
            "weight": events["weight"].to_numpy(),
        }
    )
    return table[((abs(pdg) == MUON).sum(axis=1) == 3)]


def detector_peaks(study: Study) -> dict[float, pd.DataFrame]:
    """``peak_before_and_after`` for the lightest and the heaviest trained mass."""
    masses = study.settings.trained_masses
    return {
        m: peak_before_and_after(study, study.signal("3mu", m)) for m in (masses[0], masses[-1])
    }


def plot_peaks(peaks: Mapping[float, pd.DataFrame]) -> Figure:
    """The Z' peak before the shower and after the detector, a panel for each mass."""
    fig, axes = style.panels(len(peaks), sharey=True)
    for ax, (mass, table) in zip(axes, peaks.items(), strict=True):
        bins = mass * np.linspace(0.7, 1.3, 25)
        for column, label in (
            ("parton", "parton level"),
            ("reconstructed", "after shower and detector"),
        ):
            style.histogram(
                ax, table[column], bins, table["weight"] / table["weight"].sum(), label=label
            )
        ax.set(xlabel=r"$m_{\mu\mu}$ [GeV]", title=rf"$m_{{Z'}}$ = {mass:g} GeV")
    axes[0].set(ylabel="share of events per bin", ylim=(0, None))
    style.legend(fig)
    return fig
