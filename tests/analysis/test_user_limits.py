"""Limits on users' samples: empty windows, classifiers that fail, and two detectors."""

import shutil

import pandas as pd
import pytest
from reader_files import LHCO, hepmc_text, three_muon_table, tree_file, written

from analysis_utils.analysis.counting.limits import cut_limits, score_limits, search_limits
from analysis_utils.analysis.run_classifiers import save_classifiers
from analysis_utils.analysis.samples import two_detectors
from analysis_utils.analysis.samples.two_detectors import two_detectors_warning
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training
from analysis_utils.book.words import reader_remarks
from analysis_utils.chapters.own_limits import answer
from analysis_utils.errors import InputError
from analysis_utils.settings import load_settings
from analysis_utils.statistics import Status

LUMINOSITY = 36.1
SIGNAL = three_muon_table(300, pair_mass=400)


@pytest.fixture
def study_of(tmp_path):
    """Takes the table and the cross section in fb of each background."""

    def entry(name, table, femtobarn, **more):
        table.to_parquet(tmp_path / name)
        return {"name": name, "files": tmp_path / name, "cross_section_fb": femtobarn, **more}

    def make(*backgrounds, **changes):
        samples = {
            "signal_samples": [entry("signal", SIGNAL, 1, mass=400)],
            "background_samples": [entry(f"b{n}", *one) for n, one in enumerate(backgrounds)],
        }
        fixed = {"workers": 0, "training_replicas": 1, "met_cuts": 10, "luminosity": LUMINOSITY}
        return Study(load_settings("smoke", overrides=samples | fixed | changes))

    return make


def near_the_axis(events, seed, pair_mass=50):
    """No pair of these reaches the signal's window, unless ``pair_mass`` does."""
    return three_muon_table(events, seed, pair_mass).assign(mu1_eta=0, mu2_eta=0, mu3_eta=0)


def bump_hunt(study):
    return cut_limits(study, "3mu").set_index("method").loc["bump_hunt"]


def test_an_empty_window_is_bounded_by_the_heaviest_sample(study_of):
    limit = bump_hunt(study_of((near_the_axis(1000, 1), 1), (near_the_axis(20, 2), 10)))
    assert limit["n_background"] == pytest.approx(2.996 * LUMINOSITY * 10 / 20, rel=1e-3)
    assert limit["status"] == Status.BACKGROUND_BOUNDED


def test_a_sample_with_no_selected_event_counts_too(study_of):
    two_muons = near_the_axis(20, 2).assign(mu3_pt=0)
    limit = bump_hunt(study_of((near_the_axis(100, 1), 1), (two_muons, 10)))
    assert limit["n_background"] == pytest.approx(2.996 * LUMINOSITY * 10 / 20, rel=1e-3)


@pytest.mark.parametrize(("heavy_fb", "status"), [(100, Status.SAMPLE_UNSEEN), (0.01, Status.OK)])
def test_a_limit_is_doubtful_if_an_absent_sample_could_outweigh_it(study_of, heavy_fb, status):
    study = study_of((near_the_axis(400, 1, 400), 1), (near_the_axis(40, 2), heavy_fb))
    by_score = score_limits(study, lambda events: 1.0 * (events["mu0_pt"] > 150))
    assert [bump_hunt(study)["status"], *by_score["status"]] == [status, status]


def test_weights_that_cancel_are_not_called_no_events(study_of):
    in_window = near_the_axis(3, 1, 400).assign(weight=[1, -1, -1])
    background = pd.concat([in_window, near_the_axis(100, 2).assign(weight=1)])
    assert bump_hunt(study_of((background, 1)))["status"] == Status.BACKGROUND_CANCELS


def test_a_cut_without_signal_costs_the_others_nothing(study_of, tmp_path):
    study = study_of((three_muon_table(600, 1, 400), 20), met_cuts=[10, 100], threshold_min=0.1)
    trees = [Training("3mu", cut, "gbdt") for cut in (10, 100)]
    limits = search_limits(study, "3mu", trees).query("rule == 'poisson'")
    soft, hard = (limits[limits["met_min"] == cut].set_index("method") for cut in (10, 100))
    assert (soft["status"] == Status.OK).all() and (soft["sigma_limit_fb"] < 10).all()
    assert hard["status"].to_dict() == {
        "z_veto": Status.NO_SIGNAL,
        "bump_hunt": Status.NO_SIGNAL,
        "gbdt": Status.NOT_TRAINED,
    }
    save_classifiers(study.changed(met_cuts=100), "3mu", tmp_path / "run")
    assert not list(tmp_path.glob("run/classifiers/*"))


def test_a_limit_is_on_the_cross_section_before_a_skim(study_of, tmp_path):
    background = near_the_axis(400, 1, 400), 1
    SIGNAL.assign(weight=1, sum_of_weights=3000).to_parquet(tmp_path / "skim")
    skim = [{"name": "skim", "files": tmp_path / "skim", "cross_section_fb": 1, "mass": 400}]
    whole = bump_hunt(study_of(background))["sigma_limit_fb"]
    limit = bump_hunt(study_of(background, signal_samples=skim))["sigma_limit_fb"]
    assert limit == pytest.approx(10 * whole)


@pytest.mark.parametrize("second", ["first.lhco", "copy.lhco"])
def test_a_file_in_two_backgrounds_is_refused(tmp_path, second):
    shutil.copy(written(tmp_path, LHCO, "first.lhco"), tmp_path / "copy.lhco")
    files = {"a": "first.lhco", "b": second}
    samples = [{"name": name, "files": tmp_path / file} for name, file in files.items()]
    with pytest.raises(InputError, match=r"'a' and 'b' both have .*first\.lhco.*count twice"):
        Study(load_settings(overrides={"background_samples": samples})).backgrounds("3mu")


DELPHES_CARD = {"detector_card": "detector_delphes_cms.yml"}
MEET = "meet events of our detector"


@pytest.mark.parametrize(
    ("signal", "background", "changes", "words"),
    [
        ("delphes", None, {}, f"by Delphes {MEET}"),
        (None, "lhco", {}, MEET),
        ("hepmc", "table", {}, MEET),
        ("table", None, DELPHES_CARD | {"mpi": True}, MEET),
        ("delphes", None, DELPHES_CARD, "Set mpi to true"),
        ("delphes", "nanoaod", {}, "Events of CMS and of Delphes meet"),
        ("delphes", None, DELPHES_CARD | {"mpi": True}, ""),
        ("delphes", "lhco", {}, ""),
        ("hepmc", None, {}, ""),
        (None, None, {}, ""),
    ],
)
def test_two_detectors_are_noticed(tmp_path, signal, background, changes, words):
    files = {
        "delphes": tree_file(tmp_path / "d", Delphes={"Muon.PT": [1.0], "MissingET.MET": [1.0]}),
        "nanoaod": tree_file(tmp_path / "n", Events={"luminosityBlock": [1], "nMuon": [1]}),
        "lhco": written(tmp_path, LHCO, "l"),
        "hepmc": written(tmp_path, hepmc_text(), "h"),
        "table": written(tmp_path, SIGNAL.to_csv(), "t"),
    }
    samples = {
        f"{role}_samples": [{"name": role, "files": files[kind]}]
        for role, kind in {"signal": signal, "background": background}.items()
        if kind
    }
    warning = two_detectors_warning(load_settings(overrides=samples | changes))
    assert words in warning and bool(warning) == bool(words)
    assert MEET not in warning or "detector_delphes_atlas.yml" in warning


def test_the_warning_reaches_the_terminal_the_page_and_the_answer(study_of, tmp_path, caplog):
    ours = [{"name": "ours", "files": written(tmp_path, hepmc_text())}]
    study = study_of(background_samples=ours)
    two_detectors._log_once.cache_clear()
    assert MEET in reader_remarks(study, "3mu") and MEET in caplog.text
    assert "not simulated alike" in answer(cut_limits(study, "3mu"), study.settings)
