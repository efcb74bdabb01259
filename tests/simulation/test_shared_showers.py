"""Shared showers against one shower per event, and against what must hold in any simulation."""

from dataclasses import replace

import awkward as ak
import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

from analysis_utils.errors import InputError
from analysis_utils.features import feature_table, nearest_pair_mass
from analysis_utils.generator import (
    HardEvents,
    Integrand,
    SearchBias,
    Setup,
    draw_events,
    matrix_elements,
    parse_process,
    prepare,
    search_integrands,
)
from analysis_utils.generator.event_record import massive_momenta, particle_masses
from analysis_utils.generator.kinematics import invariant_mass, rapidity
from analysis_utils.generator.process import mu_tau_swapped
from analysis_utils.model import ZPrime
from analysis_utils.model.constants import TAU_MASS
from analysis_utils.simulation import (
    DetectorCard,
    Library,
    decays,
    library_chunk,
    recoil,
    reconstruct,
    shower,
    simulate,
)
from analysis_utils.simulation.card import Resolution
from analysis_utils.statistics.weighted import weighted_mean, weighted_sum

CARD = DetectorCard.load()
SQRT_S = 13000.0
TAUS = (parse_process("ta+ ta- mu+ vm"), parse_process("ta- ta+ mu- vm~"))
SAMPLES = {
    "background": (search_integrands(3, None, Setup(SQRT_S))[0], 2000),
    "light": (search_integrands(3, ZPrime(10, 1), Setup(SQRT_S))[0], 2500),
    "heavy": (search_integrands(3, ZPrime(500, 1), Setup(SQRT_S))[0], 1000),
    "taus": (Integrand(TAUS, "zprime", ZPrime(200, 1), bias=SearchBias(2, hard_scale=950)), 6000),
}


def hard_events(integrand, *sizes):
    rng = np.random.default_rng(1)
    unweighter = prepare(integrand, rng, 20_000, 0.05)
    return [draw_events(integrand, unweighter, size, rng) for size in sizes]


@pytest.fixture(scope="module")
def chunks():
    return [library_chunk(3000, SQRT_S, False, CARD, seed) for seed in (1, 2)]


@pytest.fixture(scope="module")
def library(chunks):
    return Library(chunks)


@pytest.fixture(scope="module")
def with_taus():
    return hard_events(SAMPLES["taus"][0], 20_000)[0]


def shared_table(hard, library, channel, copies=False):
    events, split = simulate(hard, library, CARD, np.random.default_rng(2), every_recoil=copies)
    table, _ = feature_table(replace(events, event=np.arange(len(events))), channel)
    return table.assign(split=split[table["event"]])


def total(table, values):
    """A weighted sum and its variance."""
    value, error = weighted_sum(table["weight"] * values, table["split"])
    return value, error**2


@pytest.mark.parametrize("name", SAMPLES)
def test_shared_showers_give_the_same_events_as_their_own(library, name):
    integrand, size = SAMPLES[name]
    few, many = hard_events(integrand, size, 3 * size)
    rng = np.random.default_rng(3)
    events = reconstruct(shower(few, SQRT_S, seed=4), CARD, rng)
    # Only a handful of light events pass 100 GeV. test_fresh_simulation.py has more, in 3mu.
    high_met = "met > 50" if name == "light" else "met > 100"
    for channel in ("3mu", "2mu"):
        own = feature_table(events, channel)[0]
        shared = shared_table(many, library, channel, copies=True)
        own["split"] = rng.random(len(own))
        assert len(own) >= 50, channel
        for cut in ("met >= 0", high_met, "jet0_pt > 0", "max_isolation > 0.02"):
            assert own.eval(cut).sum() >= 15, (channel, cut)  # or their error is no Gaussian's
            (a, var_a), (b, var_b) = (total(table, table.eval(cut)) for table in (own, shared))
            assert abs(a - b) < 3 * np.sqrt(var_a + var_b), (channel, cut)


def test_a_narrow_peak_has_pythias_radiative_tail(library):
    process = (parse_process("mu+ mu- ve ve~"),)
    integrand = Integrand(process, "sm", bias=SearchBias(2))
    (hard,) = hard_events(integrand, 3000)
    own, _ = feature_table(
        reconstruct(shower(hard, SQRT_S, 5), CARD, np.random.default_rng(5)), "2mu"
    )
    before, shares = invariant_mass(hard.momenta[:, 2:4].sum(axis=1)), []
    for table in (own, shared_table(hard, library, "2mu")):
        shares.append(np.mean(nearest_pair_mass(table, 91) < 0.92 * before[table["event"]]))
    assert shares[0] > 0.05
    assert shares[1] == pytest.approx(shares[0], abs=3 * np.sqrt(2 * shares[0] / len(own)))


def test_further_recoils_leave_the_spectrum_as_pythia_has_it(library):
    rng = np.random.default_rng(14)
    singlets = recoil.donors(30_000, SQRT_S, rng)
    singlets = singlets.take(np.flatnonzero(abs(singlets.scale - 85) < 25))
    own = np.hypot(*recoil.measure_recoil(singlets, shower(singlets, SQRT_S, seed=14))["kick"].T)

    regular = library.regular[abs(library["mass"][library.regular] - 85) < 25]
    source, showers, share = library.alternatives(regular)
    np.testing.assert_allclose(np.bincount(source, share), 1)
    kick = np.hypot(*library["kick"][showers].T)
    drawn = np.hypot(*library["kick"][library.alternatives(np.tile(regular, 20), rng)[1]].T)
    for pt in (10, 30, 60, 100):
        pythias = weighted_mean(own > pt, np.ones(len(own)))
        ours = weighted_mean(kick > pt, share)
        assert abs(ours.value - pythias.value) < 3 * np.hypot(ours.error, pythias.error), pt
        assert np.mean(drawn > pt) == pytest.approx(ours.value, rel=0.2), pt
    assert np.sum(kick > 100) > 4 * np.mean(own > 100) * len(regular)


def test_the_copies_of_an_event_share_its_weight_and_its_set(library):
    (hard,) = hard_events(
        Integrand((parse_process("mu+ mu- mu+ vm"),), "zprime", ZPrime(10, 1)), 500
    )
    events, split = simulate(hard, library, CARD, np.random.default_rng(15), every_recoil=True)
    assert len(events) > 1.3 * len(hard)
    np.testing.assert_allclose(np.bincount(events.event, events.weight), hard.weight)
    assert (pd.Series(split).groupby(events.event).nunique() == 1).all()


def test_a_library_without_further_recoils_still_serves(chunks, with_taus):
    older = {name: values for name, values in chunks[0].items() if name not in ("share", "further")}
    older["donor"] = np.random.default_rng(16).random(len(older["donor"]))
    events, _ = simulate(
        with_taus, Library([older]), CARD, np.random.default_rng(16), every_recoil=True
    )
    assert len(events) == len(with_taus)


def test_a_donor_gets_back_its_own_recoil():
    rng = np.random.default_rng(6)
    hard = recoil.donors(200, SQRT_S, rng)
    showered = shower(hard, SQRT_S, seed=6)
    library = Library(
        [recoil.measure_recoil(hard, showered) | {"slot": np.zeros(200), "donor": rng.random(200)}]
    )
    after = recoil.recoiled(hard.momenta[:, 2:], library, np.arange(200), np.zeros(200))
    for place, pdg in enumerate(hard.pdg[0, 2:]):
        pythias = showered.momenta[showered.pdg == pdg]
        assert np.mean(abs(after[:, place] - pythias).max(axis=1) < 1e-5 * pythias[:, 0]) > 0.98


def test_showers_match_their_events(library, with_taus):
    rng, partons = np.random.default_rng(7), -np.sort(-with_taus.pdg[:, :2])
    y = rapidity(with_taus.momenta[:, :2].sum(axis=1)) * np.sign(with_taus.pdg[:, 0])
    slot = rng.integers(recoil.SLOTS, size=len(y))
    used = recoil.nearby_showers(library, slot, partons, with_taus.scale, y, rng)
    np.testing.assert_array_equal(library["partons"][used], partons)
    np.testing.assert_array_equal(library["slot"][used], slot)
    assert abs(np.mean(np.log(library["mass"][used] / with_taus.scale))) < 0.05
    assert np.corrcoef(y, library["rapidity"][used])[0, 1] > 0.9


def test_no_shower_serves_two_sets_in_any_sample(library, with_taus):
    """A jet without neighbours keeps its stored pT, which so identifies the shower."""
    sets = {}
    for fraction in (0.0, 0.5, 0.7):
        events, split = simulate(with_taus, library, CARD, np.random.default_rng(7), 0, fraction)
        part = np.digitize(split, [fraction, (1 + fraction) / 2])
        shares = np.bincount(part, minlength=3) / len(part)
        np.testing.assert_allclose(shares, [fraction, *[(1 - fraction) / 2] * 2], atol=0.012)
        pt = ak.to_numpy(ak.fill_none(ak.firsts(events.jets.pt), 0.0))
        known = np.isin(pt.astype("f4"), library["jet"][:, 0])
        for number in range(3):
            sets.setdefault(number, set()).update(pt[known & (part == number)].astype("f4"))
    assert min(map(len, sets.values())) > 100
    # One chance coincidence in single precision is possible; sharing would give hundreds.
    assert len(sets[0] & sets[1]) + len(sets[0] & sets[2]) + len(sets[1] & sets[2]) <= 3


def test_errors_allow_for_the_library(with_taus):
    """With few showers for many events, the library dominates the error of the share with a jet."""
    hard, found = HardEvents(*(column[:6000] for column in vars(with_taus).values())), []
    whole = library_chunk(9000, SQRT_S, False, CARD, seed=3)
    for number, part in enumerate(np.array_split(np.unique(whole["donor"]), 12)):
        rng, small = np.random.default_rng(number), Library([whole])
        # Showers out of reach in rapidity are never chosen, which leaves an independent library.
        small["rapidity"][~np.isin(whole["donor"], part)] = 100
        events, split = simulate(hard, small, CARD, rng, 0, 0.5)
        hard_jet = ak.to_numpy(ak.any(events.jets.pt > 150, axis=1))
        found.append((*weighted_mean(hard_jet, np.ones(len(hard)), split), hard_jet.std()))
    values, errors, spread = np.transpose(found)
    assert np.mean(errors) > 1.5 * np.mean(spread) / np.sqrt(len(hard))
    assert 0.55 < values.std(ddof=1) / np.sqrt(np.mean(errors**2)) < 1.5


def test_radiation_and_decays_conserve_momentum_and_masses(library, with_taus):
    rng, pdg = np.random.default_rng(8), with_taus.pdg[:, 2:]
    before = massive_momenta(with_taus, particle_masses(with_taus.pdg))[:, 2:]
    after, photons = decays.radiate(pdg, before, with_taus.pairs - 2, library, rng)
    products, _ = decays.decay_taus(pdg, after, with_taus.helicity[:, 2:], library, rng)
    np.testing.assert_allclose(invariant_mass(after[:, :2]), TAU_MASS, rtol=1e-4)
    change = after[:, 2:].sum(axis=1) - before.sum(axis=1)
    for part in (photons, products):
        np.add.at(change, part.event, part.momenta)
    assert len(photons.event) > 0.5 * len(pdg)
    assert np.all(abs(change).max(axis=1) < 1e-5 * before[..., 0].sum(axis=1))


def test_our_decays_of_a_tau_to_a_muon_are_pythias():
    ours = decays.tau_decays(40_000, to_muon=True, seed=1)
    energy = np.hypot(1e-3, TAU_MASS)  # nearly at rest, with the first tau's spin along +x
    record = decays._record(np.full((1200, 2), 15), np.full(1200, 2 * energy), np.array(1))
    modes = ["PartonLevel:FSR = off", "15:onMode = off", "15:onIfAny = 13"]
    theirs = decays.decay_products(record, modes, seed=2)
    theirs.momenta[np.repeat(np.arange(2400) % 2 == 1, theirs.counts), 1] *= -1
    for code in (13, 16, -14):
        one = ours["tau_momenta"][ours["tau_pdg"] == code] * TAU_MASS
        two = theirs.momenta[theirs.pdg == code]
        for column in (0, 1):
            assert ks_2samp(one[:, column], two[:, column]).pvalue > 1e-3


@pytest.mark.parametrize("tau", [15, -15])
@pytest.mark.parametrize("helicity", [-1, 1])
def test_taus_share_their_energy_by_helicity(library, tau, helicity):
    """A fast tau- gives on average 1/2 + h/6 to a lone pion, and (7 - h)/20 to a muon."""
    n, hand = 40_000, helicity * np.sign(tau)
    momenta = np.tile([np.hypot(130, TAU_MASS), 30, -40, 120], (n, 1, 1))
    products, factor = decays.decay_taus(
        np.full((n, 1), tau), momenta, np.full((n, 1), helicity), library, np.random.default_rng(9)
    )
    fraction = products.momenta[:, 0] / momenta[0, 0, 0]
    muon = products.pdg == 13 * np.sign(tau)
    pion = (products.pdg == -211 * np.sign(tau)) & (np.bincount(products.event) == 2)[
        products.event
    ]
    assert fraction[muon].mean() == pytest.approx((7 - hand) / 20, abs=0.015)
    assert fraction[pion].mean() == pytest.approx(1 / 2 + hand / 6, abs=0.04)
    assert factor[products.event[muon]].sum() / n == pytest.approx(0.1739, abs=0.003)


def test_dark_matter_is_missing_and_the_recoil_balances(library):
    model = ZPrime(100, 0.01, dm_charge=1, dm_mass=20, dm_spin="dirac")
    (hard,) = hard_events(search_integrands(2, model, Setup(SQRT_S), dark=True)[0], 2000)
    quiet = CARD.model_copy(update={"met_noise": 0.0})
    events, _ = simulate(hard, library, quiet, np.random.default_rng(10), dm_mass=20)
    seen = (abs(hard.pdg[:, 2]) == 13) & (ak.num(events.muons) == 2) & (ak.num(events.jets) == 0)
    dark = hard.momenta[:, 4:].sum(axis=1)
    off = abs(events.met * np.exp(1j * events.met_phi) - dark[:, 1] - 1j * dark[:, 2])
    assert np.median(off[ak.to_numpy(seen)]) < 0.2 * np.median(events.met)


def test_hard_jets_balance_the_muons_as_in_their_own_showers(library):
    process = (parse_process("mu+ mu- mu+ mu-"),)
    (hard,) = hard_events(Integrand(process, "zprime", ZPrime(200, 1), bias=SearchBias(3)), 4000)
    quiet = CARD.model_copy(update={"met_noise": 0.0, "muon_tracker": (Resolution(eta_max=2.5),)})
    rng, shares = np.random.default_rng(11), []
    own = reconstruct(shower(hard, SQRT_S, seed=11), quiet, rng), None
    for events, split in (own, simulate(hard, library, quiet, rng)):
        seen = events.muons, events.jets
        px, py = (sum(ak.sum(x.pt * f(x.phi), axis=1) for x in seen) for f in (np.cos, np.sin))
        busy = ak.to_numpy((ak.num(events.muons) == 4) & ak.any(events.jets.pt > 80, axis=1))
        assert busy.sum() > 50
        assert np.quantile(events.met[busy], 0.9) < 35
        shares.append(weighted_mean(ak.to_numpy(np.hypot(px, py)) > 35, busy, split))
    values, errors = np.transpose(shares)
    # A few showers give this share, so its error is the one that it would have at Pythia's value.
    errors[1] *= np.sqrt(values[0] / values[1])
    assert abs(values[0] - values[1]) < 3 * np.hypot(*errors)


def test_weights_sum_to_the_cross_section(library, with_taus):
    events, _ = simulate(with_taus, library, CARD, np.random.default_rng(12))
    np.testing.assert_array_equal(events.event, np.arange(len(with_taus)))
    error = np.linalg.norm(events.weight - with_taus.weight)
    assert events.weight.sum() == pytest.approx(with_taus.weight.sum(), abs=3 * error)
    # The factors that undo the favour shown to tau -> mu, free of the scatter of the weights.
    assert np.mean(events.weight / with_taus.weight) == pytest.approx(1, abs=0.05)


def test_the_seed_decides_everything(chunks, library, with_taus, tmp_path):
    one, two = (library_chunk(20, SQRT_S, False, CARD, seed=1) for _ in range(2))
    for name, values in one.items():
        np.testing.assert_array_equal(values, two[name])
    np.savez(tmp_path / "chunk.npz", **chunks[0])
    stored = Library([np.load(tmp_path / "chunk.npz"), chunks[1]])
    fresh = shared_table(with_taus, library, "2mu")
    assert len(fresh) > 1000
    pd.testing.assert_frame_equal(fresh, shared_table(with_taus, stored, "2mu"))


def test_what_cannot_be_shared_is_refused(chunks, library, with_taus):
    rng = np.random.default_rng(13)
    with pytest.raises(InputError, match="different seeds"):
        Library([chunks[0], chunks[0]])
    with pytest.raises(InputError, match="fixed scale"):
        simulate(replace(with_taus, scale=np.full(len(with_taus), 91.0)), library, CARD, rng)
    with pytest.raises(InputError, match="flavours"):
        simulate(with_taus, Library([library_chunk(5, SQRT_S, False, CARD, 1)]), CARD, rng)


def test_muons_and_taus_have_the_same_amplitudes(with_taus):
    hard = HardEvents(*(column[:200] for column in vars(with_taus).values()))
    swapped = np.array([mu_tau_swapped(ids) for ids in hard.pdg.tolist()])
    ours, theirs = (
        matrix_elements(x, hard.momenta, ZPrime(200, 1), "full") for x in (hard.pdg, swapped)
    )
    assert (swapped != hard.pdg).any(axis=1).all()
    assert (ours > 0).all()
    np.testing.assert_allclose(ours, theirs, rtol=1e-9)
