"""A user's signal in the CMS recast and the realistic peak fit."""

import awkward as ak
import numpy as np
import pandas as pd
import pytest
from zprime_files import write_signal_lhe

from analysis_utils.analysis.experiment import Experiment
from analysis_utils.analysis.own_searches import OWN_DETECTOR, own_searches
from analysis_utils.analysis.peak_fit.limits import peak_limits
from analysis_utils.analysis.recorded import cms_recast
from analysis_utils.analysis.true_signal import reference_model
from analysis_utils.book.own_searches import own_searches_in_words
from analysis_utils.statistics.measured import lookup

MODEL = reference_model(200)
CMS = cms_recast.CMS_SEARCH


def searched(frozen_study, path, settings=(), **entry):
    samples = [{"name": "mine", "files": str(path), **entry}]
    return own_searches(frozen_study(signal_samples=samples, training_replicas=1, **dict(settings)))


def test_our_zprime_from_an_lhe_file_gets_the_limits_of_the_book(frozen_study, tmp_path):
    path = write_signal_lhe(tmp_path / "zprime.lhe", MODEL, events=600, adaptation_points=8000)
    own = searched(frozen_study, path, mass=200, coupling=MODEL.coupling)
    assert list(own["detector"]) == ["CMS", "ATLAS"]

    study = frozen_study(training_replicas=1)
    root_k = study.settings.signal_k_factor**0.5  # the file has no K factor
    headline = peak_limits(study.under(Experiment.atlas(study.settings)))
    pairs = [
        (
            lookup(own, "g_observed", search=CMS),
            lookup(cms_recast.cms_limits(study), "g_observed", mass=200),
        ),
        (lookup(own, "g_expected", search="peak_fit"), lookup(headline, "g_limit", mass=200)),
    ]
    for mine, books in pairs:
        ratio = mine.over(books.scaled(root_k))
        assert ratio.value == pytest.approx(1, abs=min(3 * ratio.error, 0.25))
    ratio = own["sigma_expected_fb"] / own["sigma_fb"]
    np.testing.assert_allclose(own["g_expected"], MODEL.coupling * np.sqrt(ratio))


@pytest.fixture
def reconstructed(frozen_study, tmp_path):
    """The recast's own events of three muons as a table, and their cross section."""
    study = frozen_study()
    (sample,) = cms_recast._signals(study, electrons=False)[200]
    (simulated,) = study.compute(sample.tasks[0].dependencies())
    events = simulated.events()
    muons = events.muons[
        (events.muons.isolation <= 0.15) & (events.muons.pt > 10) & (abs(events.muons.eta) < 2.4)
    ]
    three = np.asarray(ak.num(muons) == 3)
    columns = {name: getattr(events, name)[three] for name in ("met", "met_phi", "weight")}
    for rank in range(3):
        for name in ("pt", "eta", "phi", "charge"):
            columns[f"mu{rank + 1}_{name}"] = np.asarray(muons[three][name][:, rank])
    pd.DataFrame(columns).to_csv(tmp_path / "events.csv", index=False)
    return tmp_path / "events.csv", sample.shares[0] * columns["weight"].sum()


def test_reconstructed_events_keep_their_detector(frozen_study, reconstructed):
    path, sigma = reconstructed
    own = searched(frozen_study, path, cross_section_fb=sigma, coupling=MODEL.coupling)
    assert list(own["search"]) == [CMS] and list(own["detector"]) == [OWN_DETECTOR]
    assert "keep their own detector" in own_searches_in_words(own)
    books = lookup(cms_recast.cms_limits(frozen_study()), "g_observed", mass=200)
    assert own["g_observed"].item() == pytest.approx(books.value, rel=0.06)

    tiny = searched(frozen_study, path, cross_section_fb=1e-9)
    assert tiny["sigma_observed_fb"].item() == pytest.approx(
        own["sigma_observed_fb"].item(), rel=0.01
    )
    assert tiny["g_observed"].isna().all()


@pytest.mark.parametrize(
    ("settings", "mass", "rows", "search", "cause"),
    [
        ({}, 2000, None, "peak_fit", "only masses of"),
        ({}, 200, 10, "peak_fit", "events pass the cuts"),
        ({"sqrt_s": 14000}, None, None, CMS, "13 TeV"),
    ],
)
def test_a_search_that_does_not_apply_says_why(
    frozen_study, reconstructed, settings, mass, rows, search, cause
):
    path, _ = reconstructed
    pd.read_csv(path)[:rows].to_csv(path, index=False)
    own = searched(frozen_study, path, settings, mass=mass, cross_section_fb=1).set_index("search")
    assert cause in own["status"][search]
    assert own.filter(regex="^sigma_(exp|obs)").loc[search].isna().all()


def test_a_file_of_another_energy_does_not_meet_the_data_of_cms(frozen_study, tmp_path):
    path = write_signal_lhe(tmp_path / "zprime.lhe", MODEL, events=20, adaptation_points=2000)
    path.write_text(path.read_text().replace("6.50000000e+03", "7.00000000e+03"))
    assert "13 TeV" in searched(frozen_study, path)["status"].item()
