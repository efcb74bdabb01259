"""Small event files for the readers' tests, and a way to read them whole."""

import awkward as ak
import numpy as np
import pandas as pd
import uproot

from analysis_utils.readers import ReadOptions, open_sample

# Three events, which CSV, LHCO and COLUMNS all hold.
CSV = """\
mu1_pt,mu1_eta,mu1_phi,mu1_charge,mu2_pt,mu2_eta,mu2_phi,mu2_charge,jet1_pt,jet1_eta,jet1_phi,met,met_phi
50.5,0.5,0.25,1,40.25,-0.5,3.0,-1,60.5,1.5,-1.5,120.5,1.0
30.5,1.25,-2.0,-1,,,,,,,,15.5,-0.5
20.5,0.0,1.0,-1,70.5,0.0,-2.0,1,,,,30.5,2.5
"""
LHCO = """\
  #  typ    eta    phi     pt  jmas  ntrk  btag  had/em  dum1  dum2
  0     1   3587
  1    2    0.5   0.25   50.5  0.11   1.0   0.0   0.0   0.0   0.0
  2    2   -0.5   3.0   40.25  0.11  -1.0   0.0   0.0   0.0   0.0
  3    4    1.5   4.783185307  60.5  0.0  5.0  0.0  1.5  0.0  0.0
  4    6    0.0   1.0   120.5  0.0    0.0   0.0   0.0   0.0   0.0
  0     2   3587
  1    2    1.25  4.283185307  30.5  0.11  -1.0  0.0  0.0  0.0  0.0
  2    6    0.0   5.783185307  15.5  0.0  0.0  0.0  0.0  0.0  0.0
  0     3   3587
  1    2    0.0   1.0    20.5  0.11  -1.0   0.0   0.0   0.0   0.0
  2    2    0.0   4.283185307  70.5  0.11  1.0  0.0  0.0  0.0  0.0
  3    6    0.0   2.5    30.5  0.0    0.0   0.0   0.0   0.0   0.0
"""
COLUMNS = {
    "muon_pt": [[50.5, 40.25], [30.5], [70.5, 20.5]],
    "muon_eta": [[0.5, -0.5], [1.25], [0.0, 0.0]],
    "muon_phi": [[0.25, 3.0], [-2.0], [-2.0, 1.0]],
    "muon_charge": [[1, -1], [-1], [1, -1]],
    "jet_pt": [[60.5], [], []],
    "jet_eta": [[1.5], [], []],
    "jet_phi": [[-1.5], [], []],
    "met": [120.5, 15.5, 30.5],
    "met_phi": [1.0, -0.5, 2.5],
}
THREE_MUONS = {
    "pt": [150.0, 90.0, 45.0],
    "eta": [1.0, -0.6, -0.3],
    "phi": [1.9, -2.4, -1.1],
    "charge": [1, -1, 1],
}

# u ubar -> mu+ mu- and two new particles, with 60 GeV of missing ET along x.
_PARTICLES = """\
2 -1 0 0 501 0 0 0 130 130 0 0 9
-2 -1 0 0 0 501 0 0 -130 130 0 0 9
13 1 1 2 0 0 -30 40 0 50.0001 0.1057 0 9
-13 1 1 2 0 0 -30 -40 0 50.0001 0.1057 0 9
{0} 1 1 2 0 0 30 0 30 79.9999 67.8232 0 9
{1} 1 1 2 0 0 30 0 -30 79.9999 67.8232 0 9
"""


def lhe_text(
    weights=((1, 1.0),), strategy=3, processes=((1, 2.0),), new=(9000006, -9000006), header=""
):
    """`weights` and `processes` pair a process id with a weight, and with a cross section."""
    init = f"2212 2212 6500 6500 0 0 0 0 {strategy} {len(processes)}\n"
    init += "".join(f"{picobarns} 0 1 {process}\n" for process, picobarns in processes)
    events = "".join(
        f"<event>\n6 {process} {weight} 1.0D+02 0.0078 0.118\n{_PARTICLES.format(*new)}</event>\n"
        for process, weight in weights
    )
    return (
        f'<LesHouchesEvents version="3.0">\n<header>\nnot <XML & all\n{header}\n</header>\n'
        f"<init>\n{init}</init>\n{events}</LesHouchesEvents>\n"
    )


def hepmc_text(unit="GEV", scale=1):
    beam, pt = 6500 * scale, 50 * scale
    events = "".join(
        f"E {number} 1 5\nU {unit} MM\nW {weight}\nA 0 GenCrossSection {picobarns} 0.1 -1 -1\n"
        f"P 1 0 2212 0 0 {beam} {beam} 0 4\nP 2 0 2212 0 0 -{beam} {beam} 0 4\nV -1 0 [1,2]\n"
        f"P 3 -1 13 {pt} 0 0 {pt} 0 1\nP 4 -1 -511 -{pt} 0 0 {pt} 0 2\nP 5 -1 23 0 0 0 {pt} 0 2\n"
        for number, weight, picobarns in ((0, 2.0, 9.0), (1, -0.5, 3.0))
    )
    return (
        "HepMC::Version 3.02.05\nHepMC::Asciiv3-START_EVENT_LISTING\nW nominal\n"
        f"{events}HepMC::Asciiv3-END_EVENT_LISTING\n"
    )


HEPMC2 = """\
HepMC::IO_GenEvent-START_EVENT_LISTING
E 1 -1 9.0 0.1 -1.0 0 -1 2 1 2 0 1 2.5
N 1 "Default"
U GEV MM
C 3.0 0.1
V -1 0 0 0 0 0 2 1 0
P 1 2212 0 0 6500 6500 0 4 0 0 -1 0
P 2 2212 0 0 -6500 6500 0 4 0 0 -1 0
P 3 23 0 0 0 91 91 2 0 0 -2 1 1 501
V -2 0 0 0 0 0 0 1 0
P 4 13 50 0 0 50 0 1 0 0 0 0
HepMC::IO_GenEvent-END_EVENT_LISTING
"""


def written(folder, content, name="events.dat"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read_all(paths, **options):
    """The source once it has been read, and all its events as one array of records."""
    source = open_sample(paths, ReadOptions(**options))
    names = ("muons", "electrons", "jets", "met", "met_phi", "weight", "event")
    batches = [ak.Array({name: getattr(events, name) for name in names}) for events in source]
    return source, ak.concatenate(batches) if batches else ak.Array([])


def assert_the_three_events(events):
    for name, expected in COLUMNS.items():
        kind, _, field = name.partition("_")
        found = events[name] if kind == "met" else events[kind + "s"][field]
        if kind != "met":
            assert ak.num(found).tolist() == [len(row) for row in expected]
        np.testing.assert_allclose(ak.ravel(found), ak.ravel(expected), atol=1e-5)
    assert events.event.tolist() == [0, 1, 2]


def weighted(folder, weights):
    return written(folder, pd.DataFrame(COLUMNS | {"weight": weights}).to_csv(), "weighted.csv")


def tree_file(path, **trees):
    with uproot.recreate(path) as file:
        for name, branches in trees.items():
            file.mktree(name, {key: ak.Array(one).type.content for key, one in branches.items()})
            file[name].extend({key: ak.Array(one) for key, one in branches.items()})
    return path


def three_muon_table(events, seed=0, pair_mass=91.0, softest=20.0):
    """Events of which no two are alike, with an opposite-sign pair of about ``pair_mass``."""
    rng = np.random.default_rng(seed)
    half = pair_mass / 2 * rng.normal(1, 0.01, events)
    eta, phi = rng.uniform(-2.39, 2.39, events), rng.uniform(0, 3, events)
    muons = {
        "mu1": (half, eta, phi, 1),
        "mu2": (half, eta, phi - np.pi, -1),
        "mu3": (softest + rng.exponential(15, events), -eta, phi - 2.5, 1),
    }
    columns = {
        f"{muon}_{name}": values
        for muon, parts in muons.items()
        for name, values in zip(("pt", "eta", "phi", "charge"), parts, strict=True)
    }
    return pd.DataFrame(columns).assign(met=rng.uniform(0, 90, events), met_phi=1.0)
