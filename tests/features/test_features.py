"""The preselection and the features, against hand-built events, `vector` and closed forms."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import vector
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

from analysis_utils.analysis.experiment import Experiment
from analysis_utils.errors import InputError
from analysis_utils.events import COLLECTIONS, Events, collection, wrap_angle
from analysis_utils.features import (
    FEATURES,
    CutFlow,
    Preselection,
    bump_window,
    feature_label,
    feature_table,
    nearest_pair_mass,
    with_signed_angles,
    z_veto,
)
from analysis_utils.model.constants import MUON_MASS
from analysis_utils.settings import load_settings

PAIR = [(50, 0.0, 0.0, 1, 0.1), (40, 1.0, 3.13, -1, 0.3)]
TRIPLE = [*PAIR, (20, -1.0, -1.5, 1, 0.2)]


def build(*rows):
    """Events from dicts, in which an object is a tuple of its collection's fields."""
    collections = {}
    for name, fields in COLLECTIONS.items():
        objects = [row.get(name, []) for row in rows]
        flat = np.array([each for event in objects for each in event]).reshape(-1, len(fields))
        columns = dict(zip(fields, flat.T, strict=True))
        collections[name] = collection(name, [len(event) for event in objects], columns)
    scalars = {
        name: np.array([row.get(name, default) for row in rows], dtype=float)
        for name, default in (("met", 30), ("met_phi", 1), ("weight", 1))
    }
    return Events(**collections, **scalars, event=np.arange(len(rows)) + 100)


def random_rows(seed, count):
    rng = np.random.default_rng(seed)

    def direction():
        return rng.uniform(-2.7, 2.7), rng.uniform(-np.pi, np.pi)

    return [
        {
            "muons": [
                (5 + rng.exponential(50), *direction(), rng.choice([-1, 1]), rng.random())
                for _ in range(rng.integers(1, 5))
            ],
            "jets": [
                (15 + rng.exponential(50), *direction(), 8 * rng.random(), rng.integers(2))
                for _ in range(rng.integers(7))
            ],
            "met": rng.exponential(60),
            "met_phi": rng.uniform(-np.pi, np.pi),
            "weight": rng.normal(1, 1),
        }
        for _ in range(count)
    ]


def one_by_one(row, n_muons, cuts):
    """The features of one event by plain loops over `vector` objects, or None if it fails."""
    muons = [
        (vector.obj(pt=pt, eta=eta, phi=phi, mass=MUON_MASS), charge)
        for pt, eta, phi, charge, _ in sorted(row["muons"], reverse=True)
        if pt > 10 and abs(eta) < 2.4
    ]
    jets = [
        vector.obj(pt=pt, eta=eta, phi=phi, mass=mass)
        for pt, eta, phi, mass, _ in sorted(row["jets"], reverse=True)
        if pt > 25 and abs(eta) < 2.4
    ]
    muons = [(p, q) for p, q in muons if all(p.deltaR(jet) > cuts.muon_jet_dr for jet in jets)]
    jets = [jet for jet in jets if all(p.deltaR(jet) > cuts.jet_muon_dr for p, _ in muons)]
    masses = [(a + b).mass for (a, qa), (b, qb) in combinations(muons, 2) if qa != qb]
    if len(muons) != n_muons or not masses or min(masses) < 4:
        return None
    objects = [p for p, _ in muons] + jets
    values = []
    for p in objects[: n_muons + 3]:
        mt = np.sqrt(2 * p.pt * row["met"] * (1 - np.cos(p.phi - row["met_phi"])))
        values += [p.E, p.px, p.py, p.pz, abs(p.phi), abs(p.eta), p.pt, mt]
    values += [0] * (8 * (n_muons + 3) - len(values))
    ht = sum(p.pt for p in objects)
    return [*values, row["met"], row["met"] / ht, *sorted(masses, key=lambda m: abs(m - 91.19))]


@pytest.mark.parametrize(("channel", "n_muons", "n_features"), [("3mu", 3, 54), ("2mu", 2, 44)])
def test_table_agrees_with_a_loop_over_vectors(channel, n_muons, n_features):
    cuts = Preselection(muon_jet_dr=0.4, jet_muon_dr=0.9)  # wide, so that overlaps are common
    rows = random_rows(1, 300)
    expected = {100 + place: one_by_one(row, n_muons, cuts) for place, row in enumerate(rows)}
    expected = {event: values for event, values in expected.items() if values}
    table, _ = feature_table(build(*rows), channel, preselection=cuts)
    names = [name for name in FEATURES[channel] if not name.startswith("mt2")]
    assert len(FEATURES[channel]) == n_features
    assert len(expected) > 20
    assert list(table.event) == list(expected)
    np.testing.assert_allclose(table[names], list(expected.values()), rtol=1e-6, atol=1e-6)


def test_overlap_rules_ht_and_b_jets():
    table, _ = feature_table(
        build(
            # 0.02 from a muon, across φ = ±π: the muon goes and the jet stays.
            {"muons": TRIPLE, "jets": [(60, 1.0, -3.13, 5, 0)]},
            {
                "muons": [*TRIPLE, (9, 0, 2, 1, 9.0), (30, 2.45, 2, 1, 9.0)],
                "jets": [(60, 0.3, 0, 5, 1), (30, 0.5, 0, 5, 0), (24, 0, 0, 5, 1)],
                "electrons": [(15, 2.45, 1), (9, 0, 1), (70, 2.5, 1)],
            },
        ),
        "3mu",
    )
    assert list(table.event) == [101]
    row = table.iloc[0]
    assert (row.jet0_pt, row.n_bjets) == (30, 1)
    assert row.max_isolation == pytest.approx(0.3)
    assert row.met_over_ht == pytest.approx(30 / (110 + 15 + 30))
    assert not table.filter(regex="jet[12]_").to_numpy().any()


def test_cut_flow_counts_each_step_and_adds_batches():
    rows = [
        {"muons": PAIR},
        {"muons": [(pt, eta, phi, 1, 0) for pt, eta, phi, *_ in TRIPLE], "weight": 2},
        {"muons": [*PAIR, (20, 1.01, 3.1, 1, 0)], "weight": 4},
        {"muons": TRIPLE, "met": 9, "weight": 8},
        {"muons": TRIPLE, "met": 10, "weight": -16},
        {"muons": [*PAIR, (20, 0.01, 0.01, 1, 0)], "weight": 32},  # a light same-sign pair is fine
    ]
    flows = [feature_table(build(*part), "3mu", 10)[1] for part in (rows[:2], rows[2:])]
    frame = sum(flows, CutFlow()).frame()
    assert list(frame.events) == [6, 5, 4, 3, 2]
    assert list(frame.weight) == [31, 30, 28, 24, 16]
    assert frame.efficiency.iloc[-1] == 16 / 31
    with pytest.raises(InputError, match="different selections"):
        flows[0] + feature_table(build(*rows), "2mu")[1]


@pytest.mark.parametrize(
    "rows", [[], [{}], [{"muons": PAIR, "met": 1}, {"muons": TRIPLE, "met": 1}]]
)
@pytest.mark.parametrize("channel", FEATURES)
def test_no_event_passing_gives_an_empty_table_of_the_same_types(rows, channel):
    full, _ = feature_table(build({"muons": PAIR}, {"muons": TRIPLE}), channel)
    empty, flow = feature_table(build(*rows), channel, met_min=10)
    pd.testing.assert_frame_equal(empty, full.iloc[:0])
    assert set(empty[list(FEATURES[channel])].dtypes) == {np.dtype("float32")}
    assert list(flow.frame().events.iloc[[0, -1]]) == [len(rows), 0]
    assert len(z_veto(empty)) == len(with_signed_angles(empty)) == 0


@pytest.mark.parametrize(("third_pt", "which"), [(12, "mt2_1"), (70, "mt2_2")])
def test_mt2_closed_form_belongs_to_the_right_pair(third_pt, which):
    # If MET balances a pair, mT2² = 2 pT1 pT2 (1 + cos Δφ) for massless particles.
    pair = [(50, 0.0, 0.0, 1, 0), (40, 0.5, 1.5, -1, 0)]
    recoil = -(50 + 40 * np.exp(1.5j))
    missing = {"met": abs(recoil), "met_phi": np.angle(recoil)}
    events = build(
        {"muons": [*pair, (third_pt, 0.5, -1.5, 1, 0)], **missing}, {"muons": pair, **missing}
    )
    expected = pytest.approx(np.sqrt(2 * 50 * 40 * (1 + np.cos(1.5))), rel=1e-4)
    assert feature_table(events, "3mu")[0][which].item() == expected
    assert feature_table(events, "2mu")[0].mt2.item() == expected


@pytest.mark.parametrize("share", [0, 0.5, 3])
def test_mt2_is_set_by_the_muon_mass_if_met_lies_between_the_muons(share):
    # An invisible momentum of k times its muon's gives mT² = m² (1 + k), for pT far above m.
    pair = [(50, 0.0, 0.0, 1, 0), (40, 0.5, 1.5, -1, 0)]
    met = share * (50 + 40 * np.exp(1.5j))
    table, _ = feature_table(
        build({"muons": pair, "met": abs(met), "met_phi": np.angle(met)}), "2mu"
    )
    assert table.mt2.item() == pytest.approx(MUON_MASS * np.sqrt(1 + share), rel=1e-3)


@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 1000), turn=st.floats(-np.pi, np.pi))
def test_rotation_mirroring_and_charge_conjugation_change_no_scalar(seed, turn):
    rows = random_rows(seed, 60)
    moved = [
        {
            **row,
            "muons": [(pt, -eta, phi + turn, -q, iso) for pt, eta, phi, q, iso in row["muons"]],
            "jets": [(pt, -eta, phi + turn, *rest) for pt, eta, phi, *rest in row["jets"]],
            "met_phi": wrap_angle(row["met_phi"] + turn),
        }
        for row in rows
    ]
    scalars = [name for name in FEATURES["3mu"] if not name.endswith(("px", "py", "pz", "phi"))]
    before, after = (feature_table(build(*each), "3mu")[0][scalars] for each in (rows, moved))
    assert len(before) > 0
    np.testing.assert_allclose(before, after, rtol=1e-5, atol=1e-3, equal_nan=False)


def test_signed_angles_are_the_original_ones():
    table, _ = feature_table(build({"muons": TRIPLE, "jets": [(30, -2, 2, 5, 0)]}), "3mu")
    angles = ["mu1_eta", "mu2_eta", "mu2_phi", "jet0_eta", "jet0_phi", "jet1_eta"]
    assert list(with_signed_angles(table)[angles].iloc[0]) == [1, -1, -1.5, -2, 2, 0]
    assert table.mu2_phi.item() == 1.5


def test_z_veto_and_bump_window():
    three = pd.DataFrame({"m_mumu_1": [83.0, 83.3, 99.1, 99.3], "m_mumu_2": [44, 46, 54, 210.0]})
    assert list(z_veto(three)) == [True, False, False, True]
    assert list(nearest_pair_mass(three, 50)) == [44, 46, 54, 99.3]
    assert list(bump_window(three, 50)) == [False, True, True, False]
    assert list(z_veto(pd.DataFrame({"m_mumu": [80.0, 90.0]}), 10)) == [True, False]


def test_labels_are_distinct_valid_mathtext():
    names = {*FEATURES["3mu"], *FEATURES["2mu"]}
    labels = {feature_label(name) for name in names}
    assert len(labels - names) == len(names)
    for label in [*labels, feature_label(r"my $\column$")]:
        MathTextParser("path").parse(label)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: feature_table(build(), "4mu"), "4mu"),
        (lambda: feature_table(build(), "3mu", float("nan")), "met_min"),
        (lambda: Preselection(jet_pt_min=-1), "jet_pt_min"),
        (lambda: z_veto(pd.DataFrame({"met": [1.0]})), "m_mumu"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def probe_events():
    """Three muons and a jet, with one quantity at a time moved in 200 small steps."""
    start = {
        "pt": 20, "eta": 1, "phi": -2, "middle_charge": -1,
        "jet_pt": 50, "jet_eta": -1.5, "jet_phi": 1, "met": 120,
    }  # fmt: skip
    step = (np.arange(200) + 0.5) / 200  # midpoints, so that no event lies on a round cut
    scans = [
        {"pt": 5 + 20 * step},
        {"eta": 2 + step},
        {"jet_pt": 15 + 20 * step},
        {"jet_eta": 2 + step},
        {"jet_eta": 0.3 + 0.5 * step, "jet_phi": 0},  # away from the first muon
        {"eta": -0.5, "phi": 2.5 + 0.4 * step},  # away from the second: a light pair
        {"middle_charge": np.where(step < 0.3, 1, -1)},
        {"met": 200 * step},
    ]
    grid = pd.concat([pd.DataFrame(start | scan) for scan in scans]).astype(float)
    ones = np.ones(len(grid))
    by_muon = {
        "pt": (60 * ones, 40 * ones, grid["pt"]),
        "eta": (0.3 * ones, -0.5 * ones, grid["eta"]),
        "phi": (0 * ones, 2.5 * ones, grid["phi"]),
        "charge": (ones, grid["middle_charge"], ones),
    }
    muons = {name: np.column_stack(values).ravel() for name, values in by_muon.items()}
    return Events(
        collection("muons", 3 * ones, muons),
        collection("electrons", 0 * ones, {}),
        collection("jets", ones, {name: grid[f"jet_{name}"] for name in ("pt", "eta", "phi")}),
        met=grid["met"].to_numpy(),
        met_phi=-ones,
        weight=ones,
        event=np.arange(len(grid)),
    )


def test_the_probe_counts_follow_from_its_grid():
    # Lost of 1600: 50 soft and 120 forward muons, 20 in a jet, 71 light pairs, 60 of one charge,
    # and 10 with little MET. The first three groups have two muons left.
    cuts = Experiment.paper(load_settings("smoke")).preselection
    three, _ = feature_table(probe_events(), "3mu", 10, cuts)
    two, _ = feature_table(probe_events(), "2mu", 10, cuts)
    assert len(three) == 1600 - 50 - 120 - 20 - 71 - 60 - 10
    assert len(two) == 50 + 120 + 20
