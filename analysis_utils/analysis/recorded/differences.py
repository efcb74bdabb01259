"""Signs that a user's data were not selected as the prediction assumes."""

import math
from collections.abc import Iterator

import pandas as pd

from analysis_utils.analysis.experiment import Experiment
from analysis_utils.settings import Settings
from analysis_utils.statistics import Measured
from analysis_utils.statistics.weighted import weighted_sum

_UNLIKELY = 1e-3
_FAR_FROM_ONE = 1.25


def missing_ranges(
    data: pd.DataFrame, predicted: pd.DataFrame, settings: Settings
) -> Iterator[str]:
    """A warning for each cut that the ``data`` seem to have, and the ``predicted`` events lack."""

    def is_cut(beyond: pd.Series) -> bool:
        return _chance_of_none(predicted, beyond, len(data)) < _UNLIKELY

    softest = data["mu2_pt"].min()
    if is_cut(predicted["mu2_pt"] < softest):
        yield (
            f"the softest muon of the data lies at {softest:.3g} GeV, but the prediction starts at "
            f"{settings.data_muon_pt_min:g} GeV; set data_muon_pt_min to the files' threshold"
        )
        predicted = predicted[predicted["mu2_pt"] >= softest]
    leading = data["mu0_pt"].min()
    if is_cut(predicted["mu0_pt"] < leading):
        yield (
            f"the leading muon of the data lies above {leading:.3g} GeV, but the prediction starts "
            f"at {settings.single_muon_trigger:g} GeV; set single_muon_trigger to their threshold"
        )
    widest = _largest_eta(data).max()
    if is_cut(_largest_eta(predicted) > widest):
        yield (
            f"the muons of the data end at an η of {widest:.3g}, but the prediction goes on to "
            f"{settings.muon_eta_max:g}; set muon_eta_max to the files' cut"
        )
    least = data["met"].min()
    if is_cut(predicted["met"] < least):
        yield (
            f"the missing ET of the data starts at {least:.3g} GeV, but the prediction has no such "
            "cut; give files without it"
        )
    lightest = _lighter_pair(data).min()
    if is_cut(_lighter_pair(predicted) < lightest):
        yield (
            f"the lightest muon pair of the data has {lightest:.3g} GeV, but the prediction starts "
            f"at {settings.pair_mass_min:g} GeV; set pair_mass_min to the files' cut"
        )


def _largest_eta(events: pd.DataFrame) -> pd.Series:
    return events[["mu0_eta", "mu1_eta", "mu2_eta"]].max(axis=1)


def _lighter_pair(events: pd.DataFrame) -> pd.Series:
    return events[["m_mumu_1", "m_mumu_2"]].min(axis=1)


def _chance_of_none(predicted: pd.DataFrame, beyond: pd.Series, seen: int) -> float:
    """That none of the events ``seen`` is among those ``beyond``, given their Monte Carlo error."""
    there = weighted_sum(predicted["weight"][beyond], predicted["split"][beyond])
    if not (there.value > 0 and there.error > 0):
        return 1.0
    expected = seen * there.value / predicted["weight"].sum()
    simulated = there.relative_error**-2
    return math.exp(-simulated * math.log1p(expected / simulated))


def factor_far_from_one(scale: Measured) -> Iterator[str]:
    """A warning if the factor from the Z peak is more than a calibration."""
    if scale.differs_from(1) and not 1 / _FAR_FROM_ONE < scale.value < _FAR_FROM_ONE:
        yield (
            f"the factor of {scale} on the Z peak is far from one, so the data are not what the "
            "prediction describes, and limits from them cannot be trusted; check data_luminosity, "
            "data_sqrt_s, data_muon_pt_min, the trigger and realistic_card"
        )


def on_b_tags(settings: Settings, experiment: Experiment) -> Iterator[str]:
    """What the user must know of the b tag, whose efficiency no file states."""
    if settings.data_b_jet_veto:
        yield (
            f"the prediction's veto finds {experiment.card.b_tag_efficiency:.0%} of the b jets; if "
            "the data's working point differs, set b_tag_efficiency in realistic_card"
        )
    elif settings.data_b_tag is not None:
        yield "data_b_tag has no effect without data_b_jet_veto"
