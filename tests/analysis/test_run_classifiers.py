"""The classifiers in a run's folder."""

from types import SimpleNamespace

from analysis_utils.analysis.run_classifiers import save_classifiers
from analysis_utils.settings import load_settings


def smoke(**overrides):
    return load_settings("smoke", overrides={"workers": 0, **overrides})


def test_saving_classifiers_replaces_those_of_its_channel_only(tmp_path):
    source, run = tmp_path / "trained", tmp_path / "run" / "classifiers"
    for folder in (source, run / "3mu_met50_nn", run / "3mu_met10_nn", run / "2mu_met50_nn"):
        folder.mkdir(parents=True)
        (folder / folder.name).touch()
    study = SimpleNamespace(settings=smoke(met_cuts=10), classifier_folder=lambda _: source)
    save_classifiers(study, "3mu", run.parent)
    assert {str(file.relative_to(run)) for file in run.glob("*/*")} == {
        "2mu_met50_nn/2mu_met50_nn",
        "3mu_met10_nn/trained",
        "3mu_met10_gbdt/trained",
    }
