"""Cross sections and events against MadGraph."""

from dataclasses import replace

import numpy as np
import pytest

from analysis_utils.generator import (
    REFERENCE_SETUP,
    Integrand,
    SearchBias,
    cross_section,
    draw_events,
    prepare,
)
from analysis_utils.generator.madspace_backend import PDF_FLAVOURS, parton_densities
from analysis_utils.generator.process import search_families
from analysis_utils.generator.validation import madgraph_record, reference_cross_sections
from analysis_utils.model import ZPrime

CASES = {entry["id"]: (integrand, entry) for integrand, entry in reference_cross_sections()}
THREE_MUONS = CASES["sm_3mu"][0].final_states


def test_parton_densities_are_madgraphs():
    record = madgraph_record("cross_sections")["pdf_check_values"]
    x = np.array([row["x"] for row in record["rows"]])
    columns = [record["pdg"].index(flavour) for flavour in PDF_FLAVOURS]
    expected = np.array([row["xf"] for row in record["rows"]])[:, columns]
    np.testing.assert_allclose(parton_densities(x, np.full(len(x), 91.188)), expected, 1e-3)


@pytest.mark.parametrize("name", CASES)
def test_cross_section_is_madgraphs(name):
    integrand, entry = CASES[name]
    result = cross_section(
        integrand, precision=0.002 if "m50_" in name or "4mu" in name else 0.004, trials=120_000
    )
    assert result.sigma_fb == pytest.approx(entry["sigma_fb"], rel=0.02)


def test_a_narrow_resonance_scales_as_the_coupling_squared_and_stays_efficient():
    _, entry = CASES["zp_3mu_m350_g0.1"]
    model = ZPrime(350, 0.003)
    assert model.total_width < 1e-6 * model.mass
    integrand = Integrand(THREE_MUONS, "zprime", model, REFERENCE_SETUP)
    found = prepare(integrand, np.random.default_rng(1), 100_000, precision=0.004)
    assert found.integral * (0.1 / 0.003) ** 2 == pytest.approx(entry["sigma_fb"], rel=0.02)
    assert found.efficiency > 0.05


def test_weights_undo_the_bias():
    """A biased sample with no cuts, cut afterwards, has MadGraph's cross section."""
    _, entry = CASES["zp_3mu_m100_g1"]
    setup = type(REFERENCE_SETUP)(scale=REFERENCE_SETUP.scale)
    integrand = Integrand(search_families("3mu")[0], "zprime", ZPrime(100, 1), setup, SearchBias(3))
    rng = np.random.default_rng(2)
    events = draw_events(integrand, prepare(integrand, rng, 60_000, 0.05), 30_000, rng)
    _, px, py, pz = events.momenta[:, 2:5].T
    pt = np.hypot(px, py)
    inside = ((pt > 10) & (abs(np.arcsinh(pz / pt)) < 2.5) & (abs(events.pdg[:, 2:5].T) == 13)).all(
        axis=0
    )
    assert (abs(events.pdg) == 15).any(axis=1).mean() > 0.1
    assert events.weight[inside].sum() == pytest.approx(entry["sigma_fb"], rel=0.03)


def test_the_cut_on_the_distance_between_leptons():
    setup, rng = replace(REFERENCE_SETUP, dr_min=1.0), np.random.default_rng(4)
    free, cut = (Integrand(THREE_MUONS, "sm", None, one) for one in (REFERENCE_SETUP, setup))
    events = draw_events(free, prepare(free, rng, 60_000), 6000, rng)
    muons = events.momenta[abs(events.pdg) == 13].reshape(-1, 3, 4)
    z = muons[..., 1] + 1j * muons[..., 2]
    eta = np.arcsinh(muons[..., 3] / abs(z))
    apart = np.hypot(eta - np.roll(eta, 1, 1), np.angle(z / np.roll(z, 1, 1))).min(axis=1) > 1
    assert apart.mean() < 0.8
    expected = events.weight[apart].sum()
    assert cross_section(cut, 0.01, 1, 60_000).sigma_fb == pytest.approx(expected, rel=0.05)
