"""The cuts, bounds and Pythia samples of the reducible backgrounds."""

import numpy as np
import pandas as pd
import pytest

from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.model.constants import MZ
from analysis_utils.pipeline.settings import load_settings
from analysis_utils.simulation import pythia_process
from analysis_utils.statistics import Scored
from analysis_utils.studies.realistic.backgrounds import (
    estimate_or_bound,
    experiment_cuts,
    pass_rate,
)
from analysis_utils.studies.realistic.reducible_samples import (
    REDUCIBLE_PROCESSES,
    TAU_PAIR,
    TOP,
    Z_FROM_BOTTOM,
    reducible_sample,
)
from analysis_utils.studies.realistic.wz_rate import in_wz_fiducial_region


def hard_process(commands, events=1500):
    return pythia_process((*commands, "PartonLevel:all = off"), events, 13000, seed=1)


def test_each_cut_removes_its_event():
    table = pd.DataFrame(
        [(30, 11, 0.1, 0), (16, 16, 0.0, 0), (26, 14, 0.0, 0), (50, 40, 0.2, 0), (50, 40, 0.0, 1)],
        columns=["mu0_pt", "mu1_pt", "max_isolation", "n_bjets"],
    )
    masks = experiment_cuts(table, load_settings())
    assert [np.flatnonzero(~mask).tolist() for mask in masks.values()] == [[2], [2, 3], [2, 3, 4]]
    loose = {"b_jet_veto": False, "isolation_max": 1, "dimuon_trigger": 12}
    assert experiment_cuts(table, load_settings(overrides=loose))["b_veto"].all()


def test_an_empty_sample_never_gives_zero():
    estimate, _, _, bound = estimate_or_bound(Scored([], []), 10 / 36.1, load_settings())
    assert np.isnan(estimate)
    assert bound == pytest.approx(29.96, abs=0.01)
    assert pass_rate(np.zeros(99, bool))[0] == pytest.approx(0.005)


def test_cuts_need_no_new_simulation_and_channels_share_it():
    def showers(channel, **overrides):
        sample = reducible_sample(
            load_settings(overrides=overrides), channel, REDUCIBLE_PROCESSES[0]
        )
        return [task.dependencies() for task in sample.tasks]

    first = showers("3mu")
    assert first == showers("2mu", isolation_max=0.05, b_jet_veto=False, dimuon_trigger=20)
    assert showers("3mu", reducible_events_fraction=2)[: len(first) - 1] == first[:-1]


def test_the_top_samples_add_up_to_all_decays_with_a_muon():
    inclusive = hard_process(("Top:gg2ttbar = on", "Top:qqbar2ttbar = on")).weight.sum()
    tops = [one for one in REDUCIBLE_PROCESSES if one.group == TOP]
    total = sum(one.factor * hard_process(one.commands).weight.sum() for one in tops)
    assert total / inclusive == pytest.approx(1 - (1 - 0.108) ** 2, rel=0.06)


def test_the_z_from_b_quarks_has_the_line_shape_of_the_z():
    particles = pythia_process((*Z_FROM_BOTTOM, "TimeShower:QEDshowerByL = off"), 300, 13000, 1)
    event = np.repeat(np.arange(len(particles)), particles.counts)
    muon = abs(particles.pdg) == 13
    two = np.bincount(event[muon], minlength=len(particles)) == 2
    masses = invariant_mass(particles.momenta[muon & two[event]].reshape(-1, 2, 4).sum(axis=1))
    assert np.median(abs(masses - MZ)) == pytest.approx(2.5 / 2, rel=0.3)


def test_forced_tau_decays_share_their_energy_as_v_minus_a():
    particles = pythia_process((*TAU_PAIR, "PartonLevel:ISR = off"), 1000, 13000, seed=1)
    pt = np.hypot(*particles.momenta[:, 1:3].T)
    sums = np.array([pt[abs(particles.pdg) == code].sum() for code in (13, 14, 16)])
    assert sums / sums.sum() == pytest.approx([0.35, 0.30, 0.35], abs=0.02)


def test_the_wz_region_cuts_on_each_quantity():
    def event(z_pt=45.6, w_pt=40.0, w_eta=1.0, neutrino_phi=-1.5):
        pt, eta = np.array([z_pt, z_pt, w_pt, 40]), np.array([0, 0, w_eta, 0])
        phi = np.array([0, np.pi, 1.5, neutrino_phi])
        return (pt * np.array([np.cosh(eta), np.cos(phi), np.sin(phi), np.sinh(eta)])).T

    events = [event(), event(z_pt=40), event(w_pt=19), event(w_eta=2.6), event(neutrino_phi=1.0)]
    assert in_wz_fiducial_region(np.array(events)).tolist() == [True, False, False, False, False]
