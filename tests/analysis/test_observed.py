"""Limits from data: the recast of CMS, and a user's file."""

import awkward as ak
import numpy as np
import pandas as pd
import pytest

from analysis_utils.analysis.recorded import cms_recast
from analysis_utils.analysis.recorded.data import data_comparison, data_counts, data_limits
from analysis_utils.analysis.true_signal import true_signal
from analysis_utils.errors import InputError


def test_the_factors_of_the_recast_have_the_covariance_of_cms():
    correlation = cms_recast.cms_correlation()
    bins = cms_recast.cms_bins().loc[correlation.columns]
    slopes = np.array([one[1] for one in cms_recast._background_variations(bins).values()])
    relative = (bins["background_error"] / bins["background"]).to_numpy()
    assert len(bins) == 43
    found = np.expm1(slopes.T @ slopes) / np.outer(relative, relative)
    np.testing.assert_allclose(found, correlation, atol=0.03)


def data_file(folder, pairs, **more):
    """Three-muon events whose opposite-sign pair nearest the Z has these masses."""
    events = pd.DataFrame({"mu1_pt": np.divide(pairs, 2), "mu2_pt": np.divide(pairs, 2)}).assign(
        mu1_eta=0, mu1_phi=0, mu1_charge=1, mu2_eta=0, mu2_phi=np.pi, mu2_charge=-1,
        mu3_pt=22, mu3_eta=0, mu3_phi=2.6, mu3_charge=1, met=40, met_phi=1,
        event=range(len(pairs)), **more,
    )  # fmt: skip
    events.to_csv(folder / "data.csv", index=False)
    return folder / "data.csv"


def with_signal(path, study):
    """Adds simulated events of a narrow Z' of 500 GeV to a `data_file`.

    The file has no background there, so they are repeated to exceed its prediction.
    """
    (simulated,) = study.compute(true_signal(study, "3mu", 500).tasks[0].dependencies())
    events = simulated.events()
    three = np.asarray(ak.num(events.muons) == 3)
    columns = {"met": events.met[three], "met_phi": events.met_phi[three]} | {
        f"mu{rank + 1}_{name}": np.asarray(events.muons[three][name][:, rank])
        for rank in range(3)
        for name in ("pt", "eta", "phi", "charge")
    }
    table = pd.concat([pd.read_csv(path), *[pd.DataFrame(columns)] * 8])
    table.assign(event=range(len(table))).to_csv(path, index=False)
    return path


def test_a_users_data_give_counts_and_limits(frozen_study, tmp_path):
    def study_of(path):
        return frozen_study(
            data_file=path, data_name="mine", data_luminosity=200, training_replicas=1
        )

    study = study_of(path := data_file(tmp_path, [91] * 5000 + [140]))
    regions = data_comparison(study).set_index("region")
    assert list(regions["observed"][["all", "on_z", "off_z"]]) == [5001, 5000, 1]
    assert regions["predicted"]["on_z"] == pytest.approx(5000)

    quiet = data_limits(study).set_index("mass").loc[500]
    loud = data_limits(study_of(with_signal(path, study))).set_index("mass").loc[500]
    assert quiet["search"] == "mine"
    assert loud["p_local"] < 0.001 and quiet["p_local"] > 0.2
    assert loud["g_observed"] > quiet["g_observed"]


def test_simulation_is_not_taken_for_data(frozen_study, tmp_path):
    study = frozen_study(data_file=data_file(tmp_path, [91] * 5, weight=0.3))
    with pytest.raises(InputError, match="simulation and not data"):
        data_counts(study)


def test_data_in_mev(frozen_study, tmp_path):
    events = pd.read_csv(path := data_file(tmp_path, [91] * 5))
    events[["mu1_pt", "mu2_pt", "mu3_pt", "met"]] *= 1000
    events.to_csv(path, index=False)
    counts = data_counts(frozen_study(data_file=path, data_unit="MeV"))
    assert counts.set_index("region")["observed"]["on_z"] == 5
