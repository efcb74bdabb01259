"""Which weight a reader takes, and what it divides the weights by."""

import numpy as np
import pandas as pd
import pytest
from reader_files import THREE_MUONS, lhe_text, read_all, tree_file, weighted, written

from analysis_utils import cli
from analysis_utils.errors import InputError
from analysis_utils.readers.options import FileReport, ReadOptions
from analysis_utils.readers.shower import survey

PERFECT_MUONS = "extends: default\nmuon_efficiency: [{eta_max: 2.5, efficiency: 1}]\n"


def hepmc(weights, picobarns, names=("Weight",), version=2, header=None):
    """An event of three muons and a neutrino for each row of `weights`."""
    pt, eta, phi, charge = map(np.array, THREE_MUONS.values())
    muons = (pt * [np.cos(phi), np.sin(phi), np.sinh(eta), np.cosh(eta)]).T
    missing = -muons.sum(axis=0)[:2]
    outgoing = [*zip(-13 * charge, muons, strict=True), (14, [*missing, 0, np.hypot(*missing)])]
    rows = [(2212, [0, 0, z, 6500], 4) for z in (6500, -6500)] + [(*one, 1) for one in outgoing]
    rows = [(code, " ".join(map(str, p)), status) for code, p, status in rows]
    text = "" if version == 2 else "W " + "\\|".join(names) + "\n"
    sigmas = np.broadcast_to(picobarns, len(weights))
    for number, (own, sigma) in enumerate(zip(weights, sigmas, strict=True)):
        listed, quoted = " ".join(map(str, own)), " ".join(f'"{one}"' for one in names)
        if version == 2:
            text += f"E {number} -1 -1 -1 -1 0 0 1 1 2 0 {len(own)} {listed}\n"
            text += f"N {len(names)} {quoted}\nU GEV MM\nC {sigma} 0\nV -1 0 0 0 0 0 2 4 0\n"
            for n, (code, p, status) in enumerate(rows, 1):
                text += f"P {n} {code} {p} 0 {status} 0 0 {-(status == 4)} 0\n"
        else:
            text += f"E {number} 1 6\nU GEV MM\nW {listed}\nA 0 GenCrossSection {sigma} 0 -1 -1\n"
            for n, (code, p, status) in enumerate(rows, 1):
                text += "V -1 0 [1,2]\n" * (n == 3)
                text += f"P {n} {-(status == 1)} {code} {p} 0 {status}\n"
    kind = {2: "IO_GenEvent", 3: "Asciiv3"}[header or version]
    return f"HepMC::{kind}-START_EVENT_LISTING\n{text}HepMC::{kind}-END_EVENT_LISTING\n"


@pytest.fixture
def features(tmp_path, capsys):
    """Runs `lmutau features`, and returns its table and all that it said."""

    def run(*arguments):
        card, out = written(tmp_path, PERFECT_MUONS, "card.yml"), tmp_path / "out.csv"
        config = written(tmp_path, f"detector_card: {card}", "settings.yml")
        options = ["--channel", "3mu", "--config", config, "--out", out]
        assert cli.main(["features", *map(str, [*arguments, *options])]) == 0, capsys.readouterr()
        return pd.read_csv(out), " ".join("".join(capsys.readouterr()).split())

    return run


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("name", ["Weight", "Weight_MERGING=0.000", "Default", "Nominal", "0"])
def test_the_nominal_weight_is_found_by_name(features, tmp_path, name, version):
    weights = [(number + 1, 1, 0.5) for number in range(12)]
    path = written(tmp_path, hepmc(weights, 0.012, ("MUR=0.5", name, "MUR=2"), version))
    table, said = features(path)
    assert list(table["weight"]) == pytest.approx([1] * 12)
    assert f"{name!r}, the nominal one of 3" in said


def test_without_a_nominal_name_the_user_is_told_and_can_choose(features, tmp_path):
    path = written(tmp_path, hepmc([(3, 1), (1, 1)], 0.004, ("up", "down")))
    table, said = features(path)
    assert list(table["weight"]) == pytest.approx([3, 1])
    assert "so the first is taken" in said
    assert list(features(path, "--weight", "down")[0]["weight"]) == pytest.approx([1, 1])


def test_a_line_break_in_a_name_and_an_old_header_are_read(features, tmp_path):
    for text in (
        hepmc([(5, 1), (1, 1)], 0.002, ("scale\nup", "Weight")),
        hepmc([(1,), (1,)], 0.002, version=3, header=2),
    ):
        assert list(features(written(tmp_path, text))[0]["weight"]) == pytest.approx([1, 1])


def test_the_first_events_of_a_running_sum(features, tmp_path):
    running = 0.012 * np.arange(1, 13) / 1000
    _, said = features(written(tmp_path, hepmc([(0.012,)] * 12, running)))
    assert "running sum" in said
    merged = hepmc([(0.012, 0.012)] * 12, running, ("Weight", "Weight_MERGING=0.000"))
    assert features(written(tmp_path, merged))[0]["weight"].sum() == pytest.approx(12)


def test_joined_files_are_read_like_the_two_files(features, tmp_path):
    texts = hepmc([(1,)] * 12, 0.012), hepmc([(1,)] * 8, 0.00012)
    apart = features(*(written(tmp_path, text, f"{n}.hepmc") for n, text in enumerate(texts)))
    for table, said in (apart, features(written(tmp_path, "".join(texts)))):
        assert table["weight"].sum() == pytest.approx((12 * 12 + 8 * 0.12) / 20)
        assert "give each process its own sample" in said


def surveyed(folder, text):
    report = FileReport(written(folder, text), "LHE")
    survey(report)
    return report


def test_sherpas_weights_are_divided_by_its_trials(tmp_path):
    text = lhe_text([(1, 0.05), (1, 0.07)], strategy=1, processes=[(1, 1.0)])
    report = surveyed(tmp_path, text.replace("<event>", '<event trials="5">'))
    assert report.cross_section_fb == pytest.approx(12)


@pytest.mark.parametrize("card", ["1 = ickkw", "0 = ickkw\n30 = ktdurham", "20.0 = ptlund"])
def test_every_kind_of_merging_is_noticed(tmp_path, card):
    unmerged = "0 = ickkw\n-1 = ktdurham\n-1 = ptlund"
    assert "jet merging" not in " ".join(surveyed(tmp_path, lhe_text(header=unmerged)).warnings)
    assert "jet merging" in " ".join(surveyed(tmp_path, lhe_text(header=card)).warnings)


@pytest.mark.parametrize(
    "text",
    [
        lhe_text(header="<card><![CDATA[\n<event>\n1 2 3\n</event>\n]]></card>"),
        lhe_text().replace("</LesHouchesEvents>", "</LesHouchesEvent>"),
    ],
)
def test_odd_markup_is_no_truncation(tmp_path, text):
    assert surveyed(tmp_path, text).events_in_file == 1


def test_an_undecayed_resonance_is_not_taken_for_invisible(tmp_path):
    table = "<slha>\nDECAY 9000006 1.2\n 1.0 2 {0} -{0}\n</slha>"
    with pytest.raises(InputError, match="DECAY table gives it visible decays"):
        surveyed(tmp_path, lhe_text(header=table.format(13)))
    assert surveyed(tmp_path, lhe_text(header=table.format(14))).events_in_file == 1


def test_a_skim_keeps_its_share_of_the_cross_section(features, tmp_path):
    events = {f"Muon_{name}": [values] * 12 for name, values in THREE_MUONS.items()}
    events |= {"MET_pt": [100.0] * 12, "MET_phi": [0.0] * 12, "genWeight": [2.0] * 12}
    path = tree_file(tmp_path / "nano.root", Events=events, Runs={"genEventSumw": [1000.0, 1400.0]})
    table, said = features(path, "--cross-section", 1000)
    assert table["weight"].sum() == pytest.approx(10)
    assert "Runs/genEventSumw" in said


@pytest.mark.parametrize(
    ("tree", "unit", "met", "total"),
    [("mini", 1000, "met_et", "SumWeights"), ("analysis", 1, "met", "sum_of_weights")],
)
def test_atlas_open_data_need_no_options(features, tmp_path, tree, unit, met, total):
    events = {f"lep_{name}": [values] * 12 for name, values in THREE_MUONS.items()}
    events |= {
        "lep_pt": np.multiply(events["lep_pt"], unit).tolist(),
        "lep_type": [[13, 13, 13], [11, 13, 13], [11, 11, 11]] * 4,
        met: [100.0 * unit] * 12,
        "met_phi": [0.0] * 12,
        "mcWeight": [1.0] * 12,
        total: [9000.0] * 12,
    }
    path = tree_file(tmp_path / "atlas.root", **{tree: events})
    table, _ = features(path, "--cross-section", 4500)
    assert list(table["mu0_pt"]) == [150] * 4
    assert table["weight"].sum() == pytest.approx(2)
    if unit == 1:
        assert "its momenta are tiny" in features(path, "--unit", "MeV")[1]


def test_physlite_is_refused_by_name(tmp_path, capsys):
    branches = {"AnalysisMuonsAuxDyn.pt": [1.0], "MET_Core_AnalysisMETAuxDyn.mpx": [1.0]}
    assert cli.main(["inspect", str(tree_file(tmp_path / "a.root", CollectionTree=branches))]) == 2
    assert "PHYSLITE" in capsys.readouterr().err


# A chosen weight brings its own rate. In each file the nominal one is 12 fb.
NAMES = ("Default", "g_half", "MUR0.5")


@pytest.mark.parametrize("version", [2, 3])
def test_a_chosen_hepmc_weight_has_the_rate_of_its_sum(features, tmp_path, version):
    path = written(tmp_path, hepmc([(2, 0.75, 3), (2, 0.25, 3)], 0.012, NAMES, version))
    table, said = features(path, "--weight", "g_half")
    assert list(table["weight"]) == pytest.approx([2.25, 0.75])
    assert "0.25 times the nominal one" in said
    assert features(path, "--weight", "Default")[0]["weight"].sum() == pytest.approx(12)


@pytest.mark.parametrize(
    ("further", "femtobarn"),
    [("0.005 0 0.02 0", 5), ("0.012 0 0.012 0", 3)],  # HepMC3 repeats the nominal one by default
)
def test_a_cross_section_that_is_stated_for_the_weight_wins(features, tmp_path, further, femtobarn):
    text = hepmc([(2, 0.5, 3)] * 3, 0.012, NAMES, 3).replace("0 -1 -1", f"0 -1 -1 {further}")
    path = written(tmp_path, text)
    assert features(path, "--weight", "g_half")[0]["weight"].sum() == pytest.approx(femtobarn)
    assert features(path)[0]["weight"].sum() == pytest.approx(12)


def test_a_cross_section_of_the_user_is_that_of_the_chosen_weight(features, tmp_path):
    path = written(tmp_path, hepmc([(2, 0.5, 3)] * 3, 0.012, NAMES))
    table, said = features(path, "--weight", "g_half", "--cross-section", 7)
    assert table["weight"].sum() == pytest.approx(7)
    assert "has 0.25 times the nominal rate" in said


def with_weights(blocks, header=""):
    """Two LHE events, each with its own block of further weights."""
    text = lhe_text([(1, 2.0), (1, 2.0)], 4, [(1, 2.0)], header=header)
    first, second, rest = text.split("</event>")
    return f"{first}{blocks[0]}\n</event>{second}{blocks[1]}\n</event>{rest}"


@pytest.mark.parametrize(
    ("block", "header"),
    [
        ("<rwgt>\n<wgt id='1'> 9 </wgt>\n<wgt id='g_half'> {} </wgt>\n</rwgt>", ""),
        ('<rwgt><wgt id="g_half">\n{}\n</wgt></rwgt>', ""),
        ("<weights> 9\n{} </weights>", "<weightinfo name='1'/><weightinfo name='g_half'/>"),
        ("<weights>9 {}</weights>", "<weight id='1'>a</weight>\n<weight id='g_half'>b</weight>"),
    ],
)
def test_a_named_lhe_weight_has_its_own_rate(tmp_path, block, header):
    path = written(tmp_path, with_weights([block.format(0.75), block.format("2.5D-01")], header))
    survey(report := FileReport(path, "LHE"), ReadOptions(weight="g_half"))
    assert report.cross_section_fb == pytest.approx(500)


def test_showered_events_have_the_chosen_weight(tmp_path):
    block = "<rwgt><wgt id='up'>{}</wgt></rwgt>"
    path = written(tmp_path, with_weights([block.format(3), block.format(5)]))
    source, events = read_all(path, weight="up")
    assert (events.weight.tolist(), source.cross_section_fb) == ([3, 5], pytest.approx(4000))
    with pytest.raises(InputError, match="no weight 'down' for --weight; it has 'up'"):
        read_all(path, weight="down")
    with pytest.raises(InputError, match="its weight 'up' is missing"):
        read_all(written(tmp_path, with_weights([block.format(3), ""])), weight="up")


def three_muon_tree(**more):
    events = {f"Muon_{name}": [values] * 4 for name, values in THREE_MUONS.items()}
    return events | {"MET_pt": [100.0] * 4, "MET_phi": [0.0] * 4} | more


@pytest.mark.parametrize("name", ["Weight.Weight[1]", "1", "half"])
def test_a_chosen_delphes_weight_has_its_own_rate(features, tmp_path, name):
    weights = {
        "Event.Weight": [[2.0]] * 4,
        "Event.CrossSection": [[0.012]] * 4,
        "Weight.Weight": [[2.0, 0.5]] * 4,
        "half": [0.5] * 4,
    }
    path = tree_file(tmp_path / "delphes.root", Delphes=three_muon_tree(**weights))
    assert features(path, "--weight", name)[0]["weight"].sum() == pytest.approx(3)
    with pytest.raises(InputError, match=r"choose one, as in --weight Weight.Weight\[0\]"):
        read_all(path, weight="Weight.Weight")
    with pytest.raises(InputError, match="has 2 values, counted from 0"):
        read_all(path, weight="Weight.Weight[2]")


def test_the_variations_of_a_nanoaod_are_factors(tmp_path):
    events = three_muon_tree(genWeight=[2.0, 2, 2, -2], LHEScaleWeight=[[1.0, 1.5]] * 4)
    path = tree_file(tmp_path / "nano.root", Events=events, Runs={"genEventSumw": [40.0]})
    source, events = read_all(path, weight="LHEScaleWeight[1]")
    assert events.weight.tolist() == [3, 3, 3, -3]
    assert (source.generated_weight, source.files[0].chosen_rate) == (60, 1.5)


def test_a_weight_column_that_is_wholly_empty_means_one(tmp_path):
    source, events = read_all(weighted(tmp_path, [None] * 3), batch_size=2)
    assert events.weight.tolist() == [1, 1, 1] and "all zero or empty" in str(source.warnings)
    with pytest.raises(InputError, match=r"line 4: weight \(nan\)"):
        read_all(weighted(tmp_path, [1, 2, None]), batch_size=2)
