import json
import math

import numpy as np
import pandas as pd
import pytest

from analysis_utils.pipeline.limit_tables import BAND_COLUMNS
from analysis_utils.pipeline.settings import load_settings
from analysis_utils.publishing.hepdata import write_hepdata, write_workspaces
from analysis_utils.statistics import (
    Scored,
    Systematics,
    Template,
    excluded_signal,
    expected_limits,
)
from analysis_utils.statistics.binning import peak_width, score_edges, sliding_shares
from analysis_utils.statistics.coupling import CouplingTemplates, fit_coupling
from analysis_utils.statistics.weighted import BLOCKS
from analysis_utils.studies.realistic.candidates import BOOKKEEPING, candidates, nearest_candidates
from analysis_utils.studies.realistic.fits import Conditions, Search
from analysis_utils.studies.realistic.reach import mass_ranges
from analysis_utils.studies.realistic.stronger_search import SearchComparison

EDGES = np.array([-0.03, -0.01, 0.01, 0.03])


def one_bin(rate_over_g2, background, relative_error=0.0):
    couplings = np.geomspace(0.1, 2, 40)
    signal = rate_over_g2(couplings)[:, None]
    return {
        "bin": CouplingTemplates(
            couplings,
            signal,
            relative_error * signal,
            np.array([background]),
            np.zeros((1, 1)),
            np.zeros((2, BLOCKS, 1)),
        )
    }


@pytest.mark.parametrize("power", [2, 4])
def test_limit_and_error_follow_the_power_of_the_coupling(power):
    regions = one_bin(lambda g: 50 * g ** (power - 2), 5.0, relative_error=0.1)
    (result,) = fit_coupling([regions], 1.0, Systematics())
    g = (excluded_signal(5.0, "cls") / 50) ** (1 / power)
    assert result.g_limit == pytest.approx(g, rel=2e-3)
    assert result.g_error == pytest.approx(0.1 * g / power, rel=0.05)
    assert np.all(np.diff(np.insert(result.band, 2, result.g_limit)) > 0)


def test_below_the_grid_the_signal_scales_and_above_it_there_is_no_limit():
    def limit(rate):
        return fit_coupling([one_bin(lambda g: rate + 0 * g, 5.0)], 1.0, Systematics())[0].g_limit

    assert limit(1e6) == pytest.approx(math.sqrt(excluded_signal(5.0, "cls") / 1e6), rel=2e-3)
    assert limit(0.1) == limit(0.0) == math.inf


def test_discovery_matches_the_closed_form():
    (result,) = fit_coupling([one_bin(lambda g: 100 + 0 * g, 20.0)], 1.0, Systematics(), True)
    s = 100 * result.g_limit**2
    assert math.sqrt(2 * ((s + 20) * math.log1p(s / 20) - s)) == pytest.approx(5, rel=2e-3)


def test_bins_that_share_their_events_have_the_error_of_one_bin():
    def error(template):
        return expected_limits({"a": template}, Systematics(), "asymptotic").median_error

    shared = Template([1, 1], [50, 50], [5, 5], correlation=np.ones((2, 2)))
    assert error(shared) == pytest.approx(error(Template(2, 100, 10)), rel=1e-3)


def test_an_empty_background_bin_is_bounded():
    signal, background = (np.ones((1, 1)), np.ones((1, 2)), [0.5]), (np.array([[2.0, 0]]), [0.5])
    region = CouplingTemplates.of(np.ones(1), signal, background, 0.5)
    assert region.background.tolist() == pytest.approx([2.0, -0.5 * math.log(0.05)])


def test_averaging_keeps_a_falling_spectrum_and_shrinks_its_error():
    mass = 200 * np.exp(np.random.default_rng(1).exponential(1 / 2, 400_000) - 0.5)
    averaged, counted = (sliding_shares(mass, 0 * mass + 1e-9, 200, EDGES, w, 4) for w in (0.2, 0))
    exact = -len(mass) * np.diff(np.exp(-2 * (EDGES + 0.5)))
    assert averaged.sum(axis=0) == pytest.approx(exact * math.sinh(0.4) / 0.4, rel=0.015)
    assert counted.sum(axis=0) == pytest.approx(exact, rel=0.05)
    assert (averaged**2).sum() < (counted**2).sum() / 10


def test_the_z_peak_is_not_averaged_and_an_event_counts_once():
    assert not sliding_shares(np.array([91.0]), np.array([1e-9]), 105, EDGES, 0.2, 4).any()
    pairs = np.array([200.5, 204.0])
    assert sliding_shares(pairs, pairs[::-1], 200, EDGES, 0, 4).tolist() == [[0, 1, 0], [0, 0, 0]]


def test_every_score_bin_has_enough_effective_background():
    rng = np.random.default_rng(2)
    signal = Scored(rng.beta(8, 1, 500), np.ones(500))
    background = Scored(rng.beta(1, 3, 3000), rng.lognormal(size=3000))
    edges = score_edges(signal, background, 5, 0.35, 10)
    place = np.digitize(background.score, edges) - 1
    total, variance = (np.bincount(place, background.weight**power) for power in (1, 2))
    assert len(edges) == 6 and np.all(total**2 / variance >= 10)
    assert len(score_edges(signal, background, 5, 0.35, 1e4)) == 2


def test_peak_width_ignores_a_continuum():
    rng = np.random.default_rng(3)
    offset = np.append(rng.normal(0, 0.02, 5000), rng.uniform(-1, 1, 5000))
    assert peak_width(offset, np.ones(10_000)) == pytest.approx(0.02, rel=0.1)


def test_candidates_find_their_muons_and_do_not_see_the_scale_of_the_pair():
    def event(scale):
        momenta = scale * np.array([[50, 30, 0, 40], [25, -15, 20, 0], [13, 0, -5, 12]], float)
        row = {
            "met": 20.0 * scale,
            "jet0_pt": 0.0,
            "weight": 1.0,
            "split": 0.5,
            "mt2_1": scale,
            "mt2_2": scale,
        }
        for rank, p in enumerate(momenta):
            row |= {
                f"mu{rank}_{name}": x for name, x in zip(("e", "px", "py", "pz"), p, strict=True)
            }
            row[f"mu{rank}_mt"] = math.sqrt(2 * row["met"] * (math.hypot(p[1], p[2]) - p[1]))
        row |= {"m_mumu_1": scale * math.sqrt(3400), "m_mumu_2": scale * math.sqrt(340)}
        return candidates(pd.DataFrame([row]), "3mu")

    small, large = event(1.0), event(3.0)
    assert small["lone_pt"].tolist() == pytest.approx([5, 25])
    assert small["recoil"][0] == pytest.approx(math.hypot(15 + 20, 15))
    of_pair = [name for name in small.columns.drop(BOOKKEEPING) if "pair_" in name]
    assert np.allclose(small[of_pair], large[of_pair], atol=1e-3)
    assert nearest_candidates(small, 20)["pair_mass"].tolist() == [math.sqrt(340)]


@pytest.mark.parametrize(
    ("limits", "met"),
    [([0.5, 0.9], True), ([0.3, 1.1], False), ([0.8, 0.8], False), ([0.1, math.inf], False)],
)
def test_the_goal_needs_the_mean_and_every_mass(limits, met):
    paper = pd.DataFrame({"mass": [10, 20], "g_limit": 1.0, "g_error": 0.1})
    assert SearchComparison(paper.assign(g_limit=limits), paper).goal_met == met


def test_mass_ranges():
    chosen = pd.Series([True, True, False, True])
    assert mass_ranges(pd.Series([10, 25, 50, 100]), chosen) == "10–25, 100 GeV"


def test_pyhf_just_excludes_the_exported_signal(tmp_path):
    import pyhf

    regions, conditions = one_bin(lambda g: 100 * g, 200.0), Conditions(1.0, Systematics(0.1, 0.02))
    limits = pd.DataFrame(fit_coupling([regions], 1.0, conditions.systematics))
    for mass in (20, 10):
        write_workspaces(tmp_path, [Search("3mu", 0, "a", mass, 1, (regions,))], limits, conditions)
    (path,) = (tmp_path / "workspaces" / "a_3mu").glob("*.json")
    space = pyhf.Workspace(json.loads(path.read_text()))
    model = space.model()
    assert float(pyhf.infer.hypotest(1, space.data(model), model)) == pytest.approx(0.05, abs=0.002)
    assert (tmp_path / "workspaces" / "a_3mu.zip").is_file()


def test_hepdata_submission_is_valid_with_a_missing_limit(tmp_path, monkeypatch):
    import yaml
    from hepdata_validator.full_submission_validator import FullSubmissionValidator

    monkeypatch.chdir(tmp_path)
    limits = pd.DataFrame({"mass": [10.0, 500.0], "luminosity": 36.1, "g_error": [0.001, math.nan]})
    limits[[*BAND_COLUMNS, "g_limit"]] = [[0.01, 0.02, 0.04, 0.05, 0.03], [2, 3, *[math.inf] * 3]]
    found = limits[["mass", "luminosity", "g_limit", "g_error"]].assign(rule="discovery")
    archive = write_hepdata(
        tmp_path, pd.concat([limits.assign(rule="cls"), found]), load_settings()
    )
    assert FullSubmissionValidator().validate(archive=str(archive))
    assert [path.name for path in tmp_path.iterdir()] == ["hepdata"]
    table = yaml.safe_load((archive.parent / "expected_exclusion.yaml").read_text())
    assert [row["value"] for row in table["dependent_variables"][0]["values"]] == [0.03, "-"]
