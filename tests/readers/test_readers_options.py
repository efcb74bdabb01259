"""An option acts on a file, or is refused under the name that the user gave it."""

import dataclasses

import awkward as ak
import numpy as np
import pandas as pd
import pytest
from reader_files import COLUMNS, CSV, LHCO, hepmc_text, lhe_text, read_all, tree_file, written

from analysis_utils import cli
from analysis_utils.errors import InputError
from analysis_utils.readers import ReadOptions, open_sample
from analysis_utils.readers.options import DataOptions, SampleOptions

OPTIONS = {
    "column": ("--column", "met=other"),
    "tree": ("--tree", "second"),
    "unit": ("--unit", "MeV"),
    "weight": ("--weight", "other"),
    "b-tag": ("--b-tag", "1.5"),
    "seed": ("--seed", "7"),
    "cross-section": ("--cross-section", "7"),
}
ACTS, REFUSED = True, False
TABLE = {
    #            column   tree     unit     weight   b-tag    seed     cross-section
    "LHE":      (REFUSED, REFUSED, REFUSED, ACTS,    REFUSED, ACTS,    ACTS),
    "HepMC":    (REFUSED, REFUSED, REFUSED, ACTS,    REFUSED, ACTS,    ACTS),
    "LHCO":     (REFUSED, REFUSED, ACTS,    REFUSED, ACTS,    REFUSED, ACTS),
    "ROOT":     (ACTS,    ACTS,    ACTS,    ACTS,    ACTS,    REFUSED, ACTS),
    "Parquet":  (ACTS,    REFUSED, ACTS,    ACTS,    ACTS,    REFUSED, ACTS),
    "CSV":      (ACTS,    REFUSED, ACTS,    ACTS,    ACTS,    REFUSED, ACTS),
    "untagged": (ACTS,    REFUSED, ACTS,    ACTS,    REFUSED, REFUSED, ACTS),
}  # fmt: skip


def file_of(kind, folder):
    """One with two-muon events, in which each option that can act has something to change."""
    columns = COLUMNS | {"other": [55.0, 66.0, 77.0], "jet_btag": [[1], [], []]}
    if kind == "ROOT":
        second = columns | {"met": [40.0] * 3}
        return tree_file(folder / "events.root", Events=columns, second=second)
    pair = "P 3 -1 13 50 0 0 50 0 1\nP 4 -1 -13 0 50 0 50 0 1"
    contents = {
        "LHE": lhe_text([(1, 1.0)] * 3).replace("</event>", "<wgt id='other'>2</wgt></event>"),
        "HepMC": hepmc_text()
        .replace("P 3 -1 13 50 0 0 50 0 1\nP 4 -1 -511 -50 0 0 50 0 2", pair)
        .replace("W nominal", "W nominal other")
        .replace("\nA 0", " 3\nA 0"),
        "LHCO": LHCO.replace("5.0  0.0  1.5", "5.0  1.0  1.5"),
        "Parquet": pd.DataFrame(columns).to_parquet(),
        "CSV": pd.DataFrame(columns).to_csv(),
        "untagged": pd.DataFrame(columns).drop(columns="jet_btag").to_csv(),
    }
    return written(folder, contents[kind])


def features(path, out, *options):
    return cli.main(["features", str(path), "--channel", "2mu", "--out", str(out), *options])


def test_the_table_has_every_option():
    of_a_run = {"sqrt_s", "detector", "mpi", "batch_size"}  # which no user gives for one file
    fields = {field.name for field in dataclasses.fields(ReadOptions)} - of_a_run
    assert {name.replace("_", "-").removesuffix("s") for name in fields} < OPTIONS.keys()


@pytest.mark.parametrize("kind", TABLE)
def test_each_option_changes_the_result_or_is_refused(tmp_path, capsys, kind):
    path, plain, out = file_of(kind, tmp_path), tmp_path / "plain.csv", tmp_path / "out.csv"
    assert features(path, plain) == 0 and len(pd.read_csv(plain))
    for (flag, value), acts in zip(OPTIONS.values(), TABLE[kind], strict=True):
        capsys.readouterr()
        status = features(path, out, flag, value)
        if acts:
            assert status == 0 and out.read_text() != plain.read_text(), flag
        else:
            message = capsys.readouterr().err
            assert status == 2 and flag in message and str(path) in message, flag
    for flag, value in list(OPTIONS.values())[:5]:
        assert cli.main(["inspect", str(plain), flag, value]) == 2
        assert f"{flag} cannot act on a table of lmutau features" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("ours", "reason"),
    [
        ("jet_btag", "write {n} for its number"),
        ("electron_eta", "has no column for electron_pt"),
        ("k_factor", "needs a sum_of_weights"),
        ("trigger", "only a data_file"),
    ],
)
def test_a_mapped_column_is_read_or_refused(tmp_path, ours, reason):
    path = written(tmp_path, pd.read_csv(written(tmp_path, CSV)).assign(x=1).to_csv())
    with pytest.raises(InputError) as refusal:
        read_all(path, columns={ours: "x"})
    assert reason in str(refusal.value)


@pytest.mark.parametrize(
    ("kind", "tree", "column", "unit"),
    [
        (ReadOptions, "--tree", "--column OURS=THEIRS", "--unit MeV"),
        (SampleOptions, "the sample's 'tree'", "'columns: {OURS: THEIRS}'", "'unit: MeV'"),
        (DataOptions, "data_tree", "'data_columns: {OURS: THEIRS}'", "'data_unit: MeV'"),
    ],
)
def test_a_refusal_names_what_the_user_would_type(tmp_path, kind, tree, column, unit):
    files = {
        tree: tree_file(tmp_path / "two.root", one=COLUMNS, two=COLUMNS),
        column: written(tmp_path, CSV.replace("met,", "nu,"), "other_names.csv"),
        unit: written(tmp_path, pd.DataFrame(COLUMNS | {"met": [5e4] * 3}).to_csv()),
    }
    for words, path in files.items():
        with pytest.raises(InputError) as refusal:
            list(open_sample(path, kind()))
        assert words in str(refusal.value)
        assert kind is ReadOptions or " --" not in str(refusal.value)


def test_a_table_of_features_is_not_taken_for_events(tmp_path):
    features(written(tmp_path, CSV), tmp_path / "table.csv")
    with pytest.raises(InputError, match="is a table of lmutau features"):
        read_all(tmp_path / "table.csv")


def tagged(path, **options):
    source, events = read_all(path, **options)
    return ak.sum(events.jets.btag), " ".join(source.warnings)


def test_the_working_points_of_an_lhco_file(tmp_path):
    event = "0 1 0\n1 4 0 1 60 8 7 {} 1.5 0 0\n2 6 0 1 50 0 0 0 0 0 0\n"
    path = written(tmp_path, "".join(map(event.format, [0, 1, 2] * 4)))
    assert [tagged(path, b_tag=cut)[0] for cut in (None, 0.5, 1.5, 1)] == [8, 8, 4, 4]
    assert "no jet has the b tag, which is bit 2" in tagged(path, b_tag=2)[1]


def with_tagger(folder, name, values):
    table = pd.read_csv(written(folder, CSV)).assign(jet1_pt=60, jet1_eta=2, jet1_phi=0)
    return written(folder, table.assign(**{name: values}).to_csv())


@pytest.mark.parametrize(
    "name", ["jet1_mv2c10", "jet_MV2c10_1", "mv2c10_jet1", "Jet1_btagCSVV2", "j1_btagUParTAK4B"]
)
def test_a_numbered_tagger_is_found_though_its_name_has_digits(tmp_path, name):
    assert tagged(with_tagger(tmp_path, name, [0.97, 0.71, 0.9]), b_tag=0.83)[0] == 2


@pytest.mark.parametrize(
    ("name", "values", "choice", "cause"),
    [
        ("jet1_btag", [0, 1, 3], 77, "--b-tag 77 is no bit of jet1_btag"),
        ("jet1_btag", [0, 1, 3], -1, "--b-tag -1 is no bit"),
        ("jet1_mv2c10", [0.9, 0.1, -0.5], 77, "--b-tag 77 is no cut on jet1_mv2c10"),
        ("jet1_other", [0.9, 0.1, -0.5], 0.5, "no column for b tags, which --b-tag needs"),
    ],
)
def test_a_tag_that_cannot_exist_is_refused(tmp_path, name, values, choice, cause):
    with pytest.raises(InputError, match=cause):
        read_all(with_tagger(tmp_path, name, values), b_tag=choice)


@pytest.mark.parametrize("name", ["muon_pfRelIso04_all", "muon_ptcone30"])
def test_a_placeholder_is_no_perfect_isolation(tmp_path, name):
    def isolated(values):
        path = written(tmp_path, pd.DataFrame(COLUMNS | {name: values}).to_parquet())
        source, events = read_all(path)
        return np.asarray(ak.ravel(events.muons.isolation) < 0.15).tolist(), str(source.warnings)

    found, said = isolated([[0.0, -999.0], [-0.003], [0.1, -999.0]])
    assert found == [True, False, True, True, False] and "count as not isolated" in said
    found, said = isolated([[-999.0] * 2, [-999.0], [-999.0] * 2])
    assert all(found) and "holds only placeholders" in said
