"""Which objects a reader finds in a row, what it hands to Pythia, and what it tells the user."""

import awkward as ak
import numpy as np
import pandas as pd
import pytest
from reader_files import COLUMNS, CSV, LHCO, assert_the_three_events, read_all, written

from analysis_utils import cli
from analysis_utils.errors import InputError


def parquet(folder, **changes):
    ak.to_parquet(ak.Array(COLUMNS | changes), folder / "events.parquet")
    return folder / "events.parquet"


@pytest.mark.parametrize("batch_size", [1, 2, 100])
@pytest.mark.parametrize("index", [True, False])
def test_rows_of_single_muons_are_joined(tmp_path, index, batch_size):
    path = tmp_path / "rows.csv"
    ak.to_dataframe(ak.Array(COLUMNS), how="outer").to_csv(path, index=index)
    assert_the_three_events(read_all(path, batch_size=batch_size)[1])


def test_numbered_rows_between_tabs_are_no_lhco(tmp_path):
    rows = ak.to_dataframe(ak.Array(COLUMNS), how="outer").fillna(0)
    assert_the_three_events(read_all(written(tmp_path, rows.to_csv(sep="\t")))[1])


def test_a_row_without_its_muons_pt_is_reported(tmp_path):
    text = ak.to_dataframe(ak.Array(COLUMNS), how="outer").to_csv().replace("40.25", "")
    with pytest.raises(InputError, match=r"muon_pt \(nan\)"):
        read_all(written(tmp_path, text))


def test_rows_of_one_event_must_be_together(tmp_path):
    rows = ak.to_dataframe(ak.Array(COLUMNS), how="outer").sort_index(level="subentry")
    with pytest.raises(InputError, match="not together"):
        read_all(written(tmp_path, rows.to_csv()))


def test_numpy_2_cells(tmp_path):
    cells = {
        name: [list(np.float32(row)) if isinstance(row, list) else row for row in rows]
        for name, rows in COLUMNS.items()
    }
    text = pd.DataFrame(cells).to_csv(index=False)
    assert "np.float32(" in text
    assert_the_three_events(read_all(written(tmp_path, text))[1])


def test_stale_slots_are_no_muons(tmp_path):
    muons = {k: [(row * 4)[:4] for row in v] for k, v in COLUMNS.items() if k.startswith("muon")}
    assert_the_three_events(read_all(parquet(tmp_path, **muons, nMuon=[2, 1, 2]))[1])


@pytest.mark.parametrize("flavour", ["lep_type", "lep_pdgId", "lep_flavor"])
def test_a_mixed_list_is_sorted_by_flavour(tmp_path, flavour):
    leptons = {name.replace("muon", "lep"): rows for name, rows in COLUMNS.items()}
    ak.to_parquet(ak.Array(leptons | {flavour: [[13, 11], [11], [13, 13]]}), tmp_path / "a")
    events = read_all(tmp_path / "a")[1]
    assert events.muons.pt.tolist() == [[50.5], [], [70.5, 20.5]]
    assert events.electrons.pt.tolist() == [[40.25], [30.5], []]
    ak.to_parquet(ak.Array(leptons), tmp_path / "b")
    with pytest.raises(InputError, match="tells muons from electrons"):
        read_all(tmp_path / "b")


def test_an_electron_that_is_also_a_jet_counts_once(tmp_path):
    electron = {"pt": [[58.0], [], []], "eta": COLUMNS["jet_eta"], "phi": COLUMNS["jet_phi"]}
    events = read_all(parquet(tmp_path, **{f"electron_{k}": v for k, v in electron.items()}))[1]
    assert (ak.count(events.jets.pt), ak.count(events.electrons.pt)) == (0, 1)


@pytest.mark.parametrize(
    ("name", "value", "choice", "tagged"),
    [
        ("Jet.BTag", 3, None, True),
        ("Jet.BTag", 2, None, False),
        ("Jet.BTag", 2, 1, True),
        ("Jet_btagDeepFlavB", 0.4, None, True),
        ("Jet_btagCSVV2", 0.6, None, False),
        ("Jet_btagCSVV2", 0.6, 0.54, True),
    ],
)
def test_b_tags_are_masks_or_discriminants(tmp_path, name, value, choice, tagged):
    path = parquet(tmp_path, **{name.replace(".", "_"): [[value], [], []]})
    source, events = read_all(path, b_tag=choice)
    assert bool(events.jets.btag[0, 0]) == tagged
    assert ("working point" in " ".join(source.warnings)) == (value < 1 and choice is None)


@pytest.mark.parametrize(("cone", "isolation"), [(100.01, 0), (0.01, 0), (20.01, 0.2)])
def test_a_muon_is_not_in_its_own_cone(tmp_path, cone, isolation):
    event = f"0 1 0\n1 2 0.5 0.2 100.2 0.11 1 0 {cone} 0 0\n2 6 0 1 50 0 0 0 0 0 0\n"
    muons = read_all(written(tmp_path, event * 3))[1].muons
    assert ak.ravel(muons.isolation).tolist() == pytest.approx([isolation] * 3, abs=0.002)


def test_the_markers_of_pgs_are_skipped(tmp_path):
    markers = " BeginEvent 0\n BeginStdhep\n 0\n EndStdhep\n BeginReco\n"
    text = LHCO.replace("  0     ", f" EndReco\n EndEvent\n{markers}  0     ")
    assert text.count(markers) == 3
    assert_the_three_events(read_all(written(tmp_path, text))[1])


def test_a_bad_cell_has_the_files_own_name(tmp_path):
    text = CSV.replace("mu2_eta", "Second Eta").replace("-0.5,3.0", "77,3.0")
    with pytest.raises(InputError, match=r"line 2: Second Eta \(77\)"):
        read_all(written(tmp_path, text), columns={"muon2_eta": "Second Eta"})


def resonance_events(scale, mass):
    """A pair of 200 GeV from a Z that is said to weigh `mass`, recoiling against two neutrinos."""
    rows = [
        "2 -1 0 0 501 0 0 0 200.6637 200.6637 0",
        "-2 -1 0 0 0 501 0 0 -200.6637 200.6637 0",
        f"23 2 1 2 0 0 150 0 0 250 {mass}",
        "13 1 3 3 0 0 75 100 0 125 0",
        "-13 1 3 3 0 0 75 -100 0 125 0",
        "14 1 1 2 0 0 -75 0 10 75.6637 0",
        "-14 1 1 2 0 0 -75 0 -10 75.6637 0",
    ]
    event = f"<event>\n7 1 1 {scale} 0.0078 0.118\n" + "".join(f"{r} 0 9\n" for r in rows)
    init = "<init>\n2212 2212 6500 6500 0 0 0 0 3 1\n2 0 1 1\n</init>\n"
    events = f"{event}</event>\n" * 80
    return f'<LesHouchesEvents version="1.0">\n{init}{events}</LesHouchesEvents>\n'


def test_a_nominal_mass_and_a_zero_scale_are_showered_like_true_ones(tmp_path):
    _, proper = read_all(written(tmp_path, resonance_events(2 * 200.6637, 200)))
    source, odd = read_all(written(tmp_path, resonance_events(0, 91.19)))
    assert len(odd) == len(proper) == 80
    assert ak.mean(odd.met) == pytest.approx(ak.mean(proper.met), rel=0.05)
    assert ak.mean(ak.any(odd.jets.pt > 25, axis=1)) > 0.25
    assert "without a shower scale" in " ".join(source.warnings)


def test_inspect_says_what_was_understood(tmp_path, capsys):
    path = parquet(tmp_path, genWeight=[1.0, -1.0, 3.0], run=[7, 7, 7])
    assert cli.main(["inspect", str(path)]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"events 3", "format Parquet", "weight genWeight", "units GeV", "ignored run"} <= {
        *lines
    }
    assert "weights sum 3, of which 1 are negative" in lines
    assert any("no cross section is stated" in line for line in lines)
    assert "muon_pt=muon_pt" in " ".join(lines)
