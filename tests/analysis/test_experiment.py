"""One kind of experiment, and a study under each."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest

from analysis_utils import Cuts, Experiment, Study, Training, load_settings, score_limits
from analysis_utils.analysis.backgrounds.fakes import fake_factors
from analysis_utils.analysis.counting.limits import classifier_limits
from analysis_utils.analysis.recorded.cms_recast import cms_limits
from analysis_utils.analysis.recorded.data import data_comparison
from analysis_utils.errors import InputError
from analysis_utils.simulation import DetectorCard
from analysis_utils.simulation.card import CMS_CARD

BUILT_IN = [
    Experiment.paper,
    Experiment.inclusive,
    Experiment.atlas,
    Experiment.open_data,
    Experiment.cms,
]


def test_five_frozen_values_give_one_kind_of_study(frozen_study):
    study = frozen_study()
    experiments = {built(study.settings) for built in BUILT_IN}
    assert len(experiments) == 5
    for experiment in experiments:
        other = study.under(experiment)
        assert type(other) is Study
        assert (other.experiment, other.settings) == (experiment, study.settings)
        assert other is study.under(replace(experiment))
        assert other.executor is study.executor
    with pytest.raises(FrozenInstanceError):
        study.experiment.sqrt_s = 14000


def test_the_fields_of_ones_own_experiment_reach_its_events(frozen_study):
    study = frozen_study()
    atlas = Experiment.atlas(study.settings)

    def rates(experiment):
        under = study.under(experiment)
        samples = under.signal("3mu", 200), *under.backgrounds("3mu")
        return np.array([under.events(sample)["weight"].sum() for sample in samples])

    assert rates(replace(atlas, efficiency=0.5))[0] == pytest.approx(rates(atlas)[0] / 2)
    assert (rates(atlas.with_cuts(single_muon_trigger=60, dimuon_trigger=40)) < rates(atlas)).all()
    irreducible = rates(replace(atlas, backgrounds="irreducible"))
    assert irreducible[0] == rates(atlas)[0] and irreducible[1] < rates(atlas)[1]


def test_a_card_may_be_given_by_its_path():
    assert Experiment(card=str(CMS_CARD)) == Experiment(card=DetectorCard.load(CMS_CARD))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Experiment(sqrt_s=14), "in GeV"),
        (lambda: Experiment(backgrounds="all"), "needs cuts"),
        (lambda: Experiment(backgrounds="every"), "'irreducible' or 'all'"),
        (lambda: Experiment(efficiency=0), "efficiency"),
        (lambda: Experiment(cuts={"isolation_max": 1}), "must be a Cuts"),
        (lambda: Experiment(card="absent.yml"), "absent.yml"),
        (lambda: Cuts(isolation_max=-1), "isolation_max"),
        (lambda: Cuts(masked=(11, 9)), "a lower and an upper"),
        (lambda: Study(load_settings()).under(Experiment.atlas), "goes under an Experiment"),
    ],
)
def test_a_wrong_experiment_is_refused_with_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_recorded_data_keep_their_own_energy(frozen_study):
    usual = frozen_study()
    higher = frozen_study(sqrt_s=27000)
    assert Experiment.atlas(higher.settings).sqrt_s == 27000
    assert fake_factors(higher.production) == fake_factors(usual.production)
    for result in (cms_limits, data_comparison):
        pd.testing.assert_frame_equal(result(higher), result(usual))
    assert np.isfinite(cms_limits(usual)["g_observed"]).any()


@pytest.mark.parametrize(
    ("changes", "energy"),
    [({}, 13000), ({"data_name": "mine"}, 14000), ({"data_sqrt_s": 13600}, 13600)],
)
def test_the_energy_of_a_data_file(changes, energy):
    settings = load_settings(overrides={"sqrt_s": 14000, "data_file": "data.csv"} | changes)
    assert Experiment.open_data(settings).sqrt_s == energy


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lumnosity": 300}, "the nearest is 'luminosity'"),
        ({"luminosity": -1}, "luminosity: should be greater than 0"),
        ({"threshold_min": 0.9, "threshold_max": 0.1}, "exceeds threshold_max"),
        ({"profile": "paper"}, "give it to load_settings"),
    ],
)
def test_changed_checks_its_settings(changes, cause):
    with pytest.raises(InputError, match=cause):
        Study(load_settings("smoke")).changed(**changes)


def test_a_change_reaches_the_experiment_or_is_refused():
    study = Study(load_settings("smoke"))
    assert study.changed(masses="200,50").masses == [50, 200]
    assert study.changed(sqrt_s=14000).experiment.sqrt_s == 14000
    atlas = study.under(Experiment.atlas(study.settings))
    assert atlas.changed(luminosity=300).experiment == atlas.experiment
    with pytest.raises(InputError, match="the experiment fixes sqrt_s"):
        atlas.changed(sqrt_s=14000)


def test_ones_own_classifier_takes_the_route_of_the_books(frozen_study):
    study = frozen_study()
    trees = Training("3mu", 10, "gbdt")
    ours = classifier_limits(study.changed(training_replicas=1), [trees])
    mine = score_limits(study, study.classifier(trees).score, "3mu", 10)
    columns = ["mass", "threshold", "n_signal", "n_background", "g_limit", "g_error"]
    assert np.isfinite(ours["g_limit"]).all()
    pd.testing.assert_frame_equal(mine[columns], ours[columns])


@pytest.mark.parametrize(
    ("score", "cause"),
    [
        (lambda events: events["met"], "between 0 and 1"),
        (lambda events: events["met"] * np.nan, "between 0 and 1"),
        (lambda events: [0.5], "1 scores for"),
    ],
)
def test_wrong_scores_are_refused(frozen_study, score, cause):
    with pytest.raises(InputError, match=cause):
        score_limits(frozen_study(), score)
