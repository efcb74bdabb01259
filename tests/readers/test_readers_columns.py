"""LHCO, CSV, Parquet and ROOT files."""

import gzip
import subprocess
import sys

import awkward as ak
import numpy as np
import pandas as pd
import pytest
import uproot
from reader_files import COLUMNS, CSV, LHCO, assert_the_three_events, read_all, written

from analysis_utils.errors import InputError

HEADER, BODY = CSV.split("\n", 1)
SAME_EVENTS = {
    "csv": CSV,
    "lhco": LHCO,
    "gzip": gzip.compress(LHCO.encode()),
    "bom and crlf": "\ufeff" + CSV.replace("\n", "\r\n"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 lhco": LHCO.encode("utf-16-be"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "tabs": CSV.replace(",", "\t"),
    "title": "Événements, run 2\n\n".encode("latin-1") + CSV.encode(),
    "loose header": HEADER.upper().replace("_", " ").replace(",", " , ") + "\n\n,,,\n" + BODY,
    "fortran": CSV.replace("120.5", "1.205D+02"),
    "fortran lhco": LHCO.replace("120.5", "1.205D+02"),
    "padding": CSV.replace(",,,,30.5", ",-999,-999,-999,30.5"),
    "markers": "<banner>\n 5 = n\n" + LHCO.replace("  0     2", "<<<<<<< x\n\n  0     2") + "END",
    "lists": pd.DataFrame(COLUMNS).to_csv(),
}


def test_each_variation_changes_the_text():
    assert len(set(SAME_EVENTS.values())) == len(SAME_EVENTS)


@pytest.mark.parametrize("name", SAME_EVENTS)
def test_ordinary_variation_gives_the_same_events(tmp_path, name):
    assert_the_three_events(read_all(written(tmp_path, SAME_EVENTS[name]), batch_size=2)[1])


FAULTS = {
    r"line 3: met \(nan\)": CSV.replace("15.5", "NaN"),
    r"line 2: mu2_eta \(nan\)": CSV.replace("-0.5,3.0", ",3.0"),
    "line 4: met is '3O.5', not a number": CSV.replace("30.5,2.5", "3O.5,2.5"),
    "line 4: 12 cells": CSV[:-6],
    "line 2: mu1_charge": CSV.replace("0.25,1,", "0.25,0,"),
    "line 2: mu1_pt .* is negative": CSV.replace("50.5", "-50.5"),
    "radians": CSV.replace(",2.5\n", ",143\n"),
    "no column for muon2_eta": CSV.replace("mu2_eta", "other"),
    "both 'MET' and 'met'": CSV.replace("jet1_pt", "MET"),
    "line 2: the comma in '1,205' is ambiguous": CSV.replace("120.5", '"1,205"'),
    "line 1: longer than the limit": "x" * 1_000_001,
    "line 13: the file is truncated": LHCO[:-46],
    "line 10: this event has 0 missing-ET rows": LHCO[: LHCO.rindex("  3    6")],
    "line 3: 'nan' is not a finite": LHCO.replace("50.5", "nan"),
    "line 3: 'x' is not": LHCO.replace("  1    2    0.5", "  x    2    0.5"),
    "limit of 1,000 objects": LHCO + "1 4 0 0 30 0 0 0 0 0 0\n" * 1000,
    "truncated": gzip.compress(LHCO.encode())[:-20],
    "is empty": "",
    "truncated or damaged": b"PAR1 and no more",
    "none of LHE": bytes(range(1, 256)) + b"\0",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_reported_with_file_and_place(tmp_path, message):
    with pytest.raises(InputError, match=f"events.dat.*{message}"):
        read_all(written(tmp_path, FAULTS[message]), batch_size=2)


def nested():
    def objects(kind):
        return ak.zip({n.partition("_")[2]: v for n, v in COLUMNS.items() if n.startswith(kind)})

    return {"Muon": objects("muon"), "Jet": objects("jet")} | {
        name: np.array(COLUMNS[name]) for name in ("met", "met_phi")
    }


@pytest.mark.parametrize("kind", ["lists", "numbered", "records", "gzip"])
def test_parquet(tmp_path, kind):
    path = tmp_path / "events.dat"
    if kind == "records":
        ak.to_parquet(ak.Array(nested()), path)
    elif kind == "numbered":
        pd.read_csv(written(tmp_path, CSV)).to_parquet(path)
    else:
        content = pd.DataFrame(COLUMNS).to_parquet()
        written(tmp_path, gzip.compress(content) if kind == "gzip" else content)
    assert_the_three_events(read_all(path, batch_size=2)[1])


@pytest.mark.parametrize("maker", ["mktree", "mkrntuple"])
@pytest.mark.parametrize("columns", [nested(), {k: ak.Array(v) for k, v in COLUMNS.items()}])
def test_trees_and_rntuples(tmp_path, maker, columns):
    path = tmp_path / "events.dat"
    with uproot.recreate(path) as file:
        getattr(file, maker)("folder/mine", columns)
        getattr(file, maker)("other", {"x": np.ones(1)})
    assert_the_three_events(read_all(path, tree="folder/mine", batch_size=2)[1])
    with pytest.raises(InputError, match="several trees"):
        read_all(path)
    with pytest.raises(InputError, match=r"truncated|closed properly"):
        read_all(written(tmp_path, path.read_bytes()[:900]), tree="folder/mine")


def test_other_names_are_mapped(tmp_path):
    path = written(tmp_path, CSV.replace("mu", "lep").replace("met,", "nu,"))
    columns = {f"muon_{name}": f"lep{{n}}_{name}" for name in ("pt", "eta", "phi", "charge")}
    assert_the_three_events(read_all(path, columns=columns | {"met": "nu"})[1])
    with pytest.raises(InputError, match="did you mean 'muon_charge'"):
        read_all(path, columns={"muon_chrage": "nu"})


def test_cartesian_momenta_and_leptons_of_both_flavours(tmp_path):
    text = "PID1,px1,py1,pz1,PID2,px2,py2,pz2,MET_x,MET_y\n-13,30,40,0,11,0,20,20,0,-25\n"
    source, (event,) = read_all(written(tmp_path, text))
    assert event.muons[["pt", "eta", "charge"]].tolist() == [{"pt": 50, "eta": 0, "charge": 1}]
    assert event.electrons.eta.tolist() == pytest.approx([-np.log(np.tan(np.pi / 8))])
    assert (event.met, event.met_phi) == pytest.approx((25, -np.pi / 2))
    assert any("no column for jets" in warning for warning in source.warnings)


def test_mev_is_refused_until_declared(tmp_path):
    table = pd.read_csv(written(tmp_path, CSV))
    table[["mu1_pt", "mu2_pt", "jet1_pt", "met"]] *= 1000
    path = written(tmp_path, table.to_csv())
    with pytest.raises(InputError, match=r"line 2: momenta look like MeV"):
        read_all(path)
    assert_the_three_events(read_all(path, unit="MeV")[1])


@pytest.mark.parametrize(
    "marks", [{"Jet_muEF": [[0.0, 0.9], [], []]}, {"luminosityBlock": [1] * 3, "nMuon": [2, 1, 2]}]
)
def test_nanoaod_jets_that_are_muons_are_removed(tmp_path, marks):
    jets = {"jet_pt": [60.5, 55.0], "jet_eta": [1.5, 0.51], "jet_phi": [-1.5, 0.25]}
    table = COLUMNS | {name: [values, [], []] for name, values in jets.items()} | marks
    assert_the_three_events(read_all(written(tmp_path, pd.DataFrame(table).to_parquet()))[1])


def test_parts_of_a_sample_average_their_cross_sections(tmp_path):
    banner = "# Number of Events : {}\n# Integrated weight (pb) : {}\n"
    first = written(tmp_path, banner.format(3, 2.0) + LHCO, "a")
    second = written(tmp_path, banner.format(6, 2.3) + LHCO + LHCO, "b")
    source, events = read_all([first, second])
    assert source.cross_section_fb == pytest.approx(2200)
    assert events.event.tolist() == list(range(9))
    skimmed = written(tmp_path, banner.format(100, 2.0) + LHCO, "c")
    assert read_all([first, skimmed])[0].cross_section_fb is None
    with pytest.raises(InputError, match="named twice"):
        read_all([first, first])


def test_a_reader_is_imported_only_for_its_own_format(tmp_path):
    code = (
        "import sys; from analysis_utils.readers import open_sample;"
        "list(open_sample(sys.argv[1])); print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, written(tmp_path, LHCO)]
    loaded = subprocess.check_output(command, text=True).split()
    readers = ["shower", "hepmc", "lhco", "columnar"]
    assert [name for name in readers if f"analysis_utils.readers.{name}" in loaded] == ["lhco"]
