"""Dark decays in the limits, against matrix elements and against events simulated with them."""

import numpy as np
import pytest

from analysis_utils.analysis.counting.limits import search_limits
from analysis_utils.analysis.dark_decays import dark_pair_term
from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.hard_process import Reweighting
from analysis_utils.analysis.peak_fit.limits import peak_limits
from analysis_utils.analysis.recorded import cms_recast
from analysis_utils.analysis.training import Training
from analysis_utils.analysis.true_signal import coupling_grid, reweighting_task, true_signal
from analysis_utils.errors import InputError
from analysis_utils.generator import Setup, draw_events, matrix_elements, prepare, search_integrands
from analysis_utils.model import DarkMatter, ZPrime
from analysis_utils.statistics import mean_ratio
from analysis_utils.statistics.weighted import weighted_sum

DIRAC = {"dm_charge": 1.5, "dm_spin": "dirac"}  # which takes 3/7 of the width


def test_the_recast_has_the_weights_of_the_matrix_elements(frozen_study):
    study = frozen_study(**DIRAC, dm_mass=70)
    (sample,) = cms_recast._signals(study, electrons=False)[200]
    region = cms_recast.cms_search(study, 200, [sample]).replicas[0]["cms"]
    events = study.events(sample, cms_recast.CMS_MET_MIN)
    fitted = cms_recast.cms_bins().index.isin(cms_recast.cms_counts().index)
    shares = cms_recast.bin_shares(events)[:, fitted]
    for coupling in region.couplings:
        model = ZPrime(200, coupling, dm_mass=70, **DIRAC)
        expected = Reweighting(study, sample, events).weights(model) @ shares
        assert expected.sum() > 0
        np.testing.assert_allclose(region.template(coupling, 1).signal, expected, rtol=1e-6)


def hard_events(model, dark):
    rng = np.random.default_rng(4)
    (integrand,) = search_integrands(2, model, Setup(pt_min=10, eta_max=2.5), dark=dark)
    return draw_events(integrand, prepare(integrand, rng, 30_000), 6000, rng)


def test_neutrino_pairs_stand_for_massive_dark_pairs():
    plain = ZPrime(100, 1)
    simulated = hard_events(plain, dark=False)
    squared = matrix_elements(simulated.pdg, simulated.momenta, plain, "zprime")

    model = ZPrime(100, 1, dm_charge=3, dm_mass=30)
    direct = hard_events(model, dark=True)
    weight = simulated.weight * dark_pair_term(simulated.pdg, simulated.momenta, model) / squared

    def above(met_min, events, weights):
        muons = events.momenta * (abs(events.pdg) == 13)[..., None]
        return weighted_sum(weights * (np.hypot(*muons.sum(axis=1).T[1:3]) > met_min))

    for met_min in (0, 80):
        ratio = above(met_min, simulated, weight).over(above(met_min, direct, direct.weight))
        assert ratio.error < 0.08
        assert ratio.value == pytest.approx(1, abs=3 * ratio.error)


def test_the_two_muon_fit_has_the_weights_of_leptons_and_dark_pairs(frozen_study):
    study = frozen_study()
    sample = true_signal(study.under(Experiment.inclusive(study.settings)), "2mu", 50)
    dark = DarkMatter(charge=1, mass=10, spin="dirac")
    visible = 1 - dark.branching_ratio(50)
    model = dark.zprime(50, coupling_grid(50)[-1] * visible**0.5)

    pdg, momenta = study.hard_process(sample)
    pairs = dark_pair_term(pdg, momenta, model)
    squared = matrix_elements(pdg, momenta, model, "zprime") + pairs
    expected = squared / matrix_elements(pdg, momenta, sample.model, "zprime")
    over_g2 = study.value(reweighting_task(sample, dark))[-1]
    assert pairs.any()
    np.testing.assert_allclose(over_g2 * visible * model.coupling**2, expected, rtol=1e-6)


def test_dark_decays_cost_three_muons_their_branching_ratio_and_train_nothing(
    frozen_study, monkeypatch
):
    monkeypatch.setenv("LMUTAU_FROZEN", "use")
    study = frozen_study(met_cuts=10, training_replicas=1)
    ratios = {}
    over_masses = {}
    for channel in ("3mu", "2mu"):
        trees = [Training(channel, 10, "gbdt")]
        plain = search_limits(study, channel, trees)
        dark = search_limits(study.changed(**DIRAC, dm_mass=10), channel, trees)
        assert "br_dark" not in plain
        closed = plain["mass"] == 10
        assert dark["g_limit"][closed].equals(plain["g_limit"][closed])
        chosen = (plain["mass"] == 200) & (plain["rule"] == "poisson")
        ratios[channel] = (dark["g_limit"] / plain["g_limit"])[chosen].set_axis(
            plain["method"][chosen]
        )
        vetoed = ~closed & (plain["rule"] == "poisson") & (plain["method"] == "z_veto")
        over_masses[channel] = mean_ratio(dark[vetoed], plain[vetoed])
    # The peak loses its branching ratio, and more of it leaks out of the window of ±10%.
    half_width = 1 / (8 * np.pi)
    in_window = np.arctan(0.1 / (half_width * 7 / 4)) / np.arctan(0.1 / half_width)
    assert ratios["3mu"]["bump_hunt"] == pytest.approx((7 / 4 / in_window) ** 0.5, rel=0.05)
    assert ratios["3mu"]["gbdt"] > 1.1
    two_over_three = over_masses["2mu"].over(over_masses["3mu"])
    assert two_over_three.value < 1 - 3 * two_over_three.error


def test_a_narrow_peak_is_rescaled_and_a_wide_one_loses_more(frozen_study):
    def limits(**dark):
        study = frozen_study(**dark)
        atlas = study.under(Experiment.atlas(study.settings))
        return peak_limits(atlas, [3000]).set_index("mass")["g_limit"]

    ratio = limits(**DIRAC) / limits() / (7 / 4) ** 0.5
    assert ratio[50] == pytest.approx(1, abs=0.03)
    assert ratio[500] > 1.03


def test_a_simulated_coupling_that_dark_decays_make_too_wide_is_refused(frozen_study):
    with pytest.raises(InputError, match=r"set coupling below 0\.6"):
        search_limits(frozen_study(dm_charge=10, dm_spin="dirac"), "3mu")
