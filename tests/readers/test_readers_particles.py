"""New particles and beams, which every format must treat alike."""

import awkward as ak
import numpy as np
import pytest
from reader_files import LHCO, THREE_MUONS, lhe_text, read_all, tree_file, written

from analysis_utils.errors import InputError
from analysis_utils.readers import FileReport
from analysis_utils.readers.hepmc import read_particles
from analysis_utils.readers.shower import survey
from analysis_utils.simulation import DetectorCard

PERFECT = DetectorCard.model_validate(
    DetectorCard.load().model_dump()
    | {"muon_efficiency": [{"eta_max": 10, "efficiency": 1}], "met_noise": 0}
)
FORMATS = ["LHE", "HepMC", "Delphes"]
EVENTS = 6
# A parent of 60 GeV with a pT of 80 GeV decays to two particles. Two others recoil against it.
PARENT, PRODUCTS = "80 0 0 100 60", ("40 30 0 50 0", "40 -30 0 50 0")
RECOIL = ("-40 0 30 50 0", "-40 0 -30 50 0")


def lhe(folder, parent, flight, products, recoil, beams):
    rows = ["2 -1 0 0 501 0 0 0 100 100 0 0", "-2 -1 0 0 0 501 0 0 -100 100 0 0"]
    rows.append(f"{parent} 2 1 2 0 0 {PARENT} {flight * 60 / 80}")
    rows += [f"{code} 1 3 3 0 0 {p} 0" for code, p in zip(products, PRODUCTS, strict=True)]
    rows += [f"{code} 1 1 2 0 0 {p} 0" for code, p in zip(recoil, RECOIL, strict=True)]
    event = "<event>\n7 1 1 2 0.0078 0.118\n" + "".join(f"{row} 9\n" for row in rows) + "</event>\n"
    first, second, energy, _ = beams
    init = f"<init>\n{first} {second} {energy} {energy} 0 0 0 0 3 1\n2 0 1 1\n</init>\n"
    return written(folder, f"<LesHouchesEvents>\n{init}{event * EVENTS}</LesHouchesEvents>\n")


def hepmc(folder, parent, flight, products, recoil, beams):
    """The collision is not at the origin, and lengths are in cm."""
    first, second, energy, status = beams
    rows = [
        "U GEV CM",
        f"P 1 0 {first} 0 0 {energy} {energy} 0 {status}",
        f"P 2 0 {second} 0 0 -{energy} {energy} 0 {status}",
        "V -1 0 [1,2] @ 0 0 5 0",
        f"P 3 -1 {parent} {PARENT} 2",
        f"P 4 -1 {recoil[0]} {RECOIL[0]} 1",
        f"P 5 -1 {recoil[1]} {RECOIL[1]} 1",
        f"V -2 0 [3] @ {flight / 10} 0 5 0",
        f"P 6 -2 {products[0]} {PRODUCTS[0]} 1",
        f"P 7 -2 {products[1]} {PRODUCTS[1]} 1",
    ]
    events = "".join(f"E {number} 2 7\n" + "\n".join(rows) + "\n" for number in range(EVENTS))
    listing = "HepMC::Asciiv3-{}_EVENT_LISTING\n"
    return written(folder, listing.format("START") + events + listing.format("END"))


def delphes(folder, parent, flight, products, recoil, beams):
    """Delphes finds the muons that start inside its tracker."""
    first, second, energy, status = beams
    particles = {
        "PID": [first, second, parent, *recoil, *products],
        "Status": [status, status, 2, 1, 1, 1, 1],
        "M1": [-1, -1, 0, 0, 0, 2, 2],
        "D1": [2, 2, 5, -1, -1, -1, -1],
        "D2": [4, 4, 6, -1, -1, -1, -1],
        "X": [0.0] * 5 + [flight] * 2,
        "E": [energy] * 2 + [50.0] * 5,
        "Pz": [energy, -energy] + [0.0] * 5,
    } | dict.fromkeys(("Y", "Z", "Px", "Py"), (0.0,) * 7)
    muons = [abs(code) for code in (*recoil, *products[: 2 * (flight < 1000)])].count(13)
    tree = {f"Particle.{leaf}": [list(values)] * EVENTS for leaf, values in particles.items()}
    tree |= {f"Muon.{name}": [(row * 2)[:muons]] * EVENTS for name, row in THREE_MUONS.items()}
    tree |= {"MissingET.MET": [[50.0]] * EVENTS, "MissingET.Phi": [[0.0]] * EVENTS}
    return tree_file(folder / "delphes.root", Delphes=tree)


@pytest.fixture(params=FORMATS)
def read(request, tmp_path):
    write = {"LHE": lhe, "HepMC": hepmc, "Delphes": delphes}[request.param]

    def run(parent=32, flight=0.0, products=(13, -13), recoil=(13, -13), beams=None):
        path = write(tmp_path, parent, flight, products, recoil, beams or (2212, 2212, 6500, 4))
        source, events = read_all(path, detector=PERFECT)
        assert len(events) == source.events_read == EVENTS
        return events, " ".join(source.warnings)

    run.format = request.param
    return run


def muons(events):
    return set(ak.sum(events.muons.pt > 10, axis=1).tolist())


def test_a_prompt_decay_is_kept_without_a_word(read):
    events, said = read(flight=0.05)
    assert muons(events) == {4} and "long-lived" not in said


@pytest.mark.parametrize("parent", [32, 23])
def test_a_decay_outside_the_detector_is_invisible(read, parent):
    events, said = read(parent, flight=1e5)
    assert muons(events) == {2}
    assert f"particle {parent} is long-lived: in 6 events it decays outside" in said
    if read.format != "Delphes":
        assert np.median(events.met) == pytest.approx(80, abs=30)


def test_an_event_with_a_displaced_decay_counts_but_cannot_pass(read):
    events, said = read(9000006, flight=300.0)
    assert muons(events) == {0} and "in 6 events it decays in the detector" in said


def test_a_displaced_decay_that_leaves_no_trace_does_no_harm(read):
    events, said = read(flight=300.0, products=(14, -14))
    assert muons(events) == {2} and "long-lived" not in said


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"products": (1000015, -1000015)}, "1000015 is charged and new, and is not decayed"),
        ({"products": (17, -17)}, "17 is charged"),
        ({"products": (1000993, 1000993)}, "1000993 is coloured"),
        (
            {"parent": 777, "flight": 1e5, "products": (13, -14), "recoil": (-13, 14)},
            "777 is charged and new, and decays outside",
        ),
    ],
)
def test_what_would_leave_a_track_is_refused(read, changes, cause):
    with pytest.raises(InputError, match=cause):
        read(**changes)


@pytest.mark.parametrize("code", [9999, 52, 5000521, 4900111])
def test_an_unknown_code_is_invisible_though_it_looks_like_a_hadron(read, code):
    events, said = read(products=(code, -code))
    assert f"particle {code} is" in said
    if read.format != "Delphes":
        assert np.median(events.met) == pytest.approx(80, abs=30)
        assert ak.sum(events.jets.btag) == 0


@pytest.mark.parametrize("status", [4, 2, 3])
def test_other_beams_are_noticed_whatever_their_status(read, status):
    with pytest.raises(InputError, match="p pbar beams"):
        read(beams=(2212, -2212, 980, status))
    assert "its collision energy is 8 TeV" in read(beams=(2212, 2212, 4000, status))[1]


def test_the_beams_in_the_banner_of_an_lhco_file(tmp_path):
    banner = "#  1 = lpp1 ! beam 1\n# {} = lpp2\n# 4000 = ebeam1\n# 4000 = ebeam2\n"
    source, _ = read_all(written(tmp_path, banner.format(1) + LHCO))
    assert "its collision energy is 8 TeV" in str(source.warnings)
    with pytest.raises(InputError, match="p pbar beams"):
        read_all(written(tmp_path, banner.format(-1) + LHCO))


def test_a_hadron_may_fly(tmp_path):
    path = hepmc(tmp_path, 511, 30.0, (13, -13), (13, -13), (2212, 2212, 6500, 4))
    (particles,) = read_particles(report := FileReport(path, "HepMC"))
    assert set(particles.counts) == {5} and not report.warnings


def test_a_whole_hepmc_event_tells_the_charge_of_an_unknown_particle(tmp_path):
    def whole(recoil):
        path = hepmc(tmp_path, 32, 0.0, (2212, 2212), recoil, (2212, 2212, 100, 4))
        return list(read_particles(FileReport(path, "HepMC")))

    assert whole((777, 14))
    with pytest.raises(InputError, match="777 is charged"):
        whole((777, 13))


def test_a_width_without_lifetimes_gets_a_warning(tmp_path):
    path = lhe(tmp_path, 32, 0.0, (13, -13), (13, -13), (2212, 2212, 6500, 4))
    text = path.read_text()
    for width, is_long_lived in ((1e-15, True), (1e-3, False)):
        path.write_text(text.replace("<init>", f"<header>\nDECAY 32 {width}\n</header>\n<init>"))
        survey(report := FileReport(path, "LHE"))
        assert ("time_of_flight" in str(report.warnings)) == is_long_lived


def test_listed_beams_and_lines_that_only_document_change_nothing(tmp_path):
    plain = lhe_text([(1, 1.0)] * 5)
    beams = "".join(f"2212 -9 0 0 0 0 0 0 {pz} 6500 0.938 0 9\n" for pz in (6500, -6500))
    listed = plain.replace("\n6 1 1.0", "\n9 1 1.0").replace(" 1 1 2 0 0 ", " 1 3 4 0 0 ")
    listed = listed.replace("\n2 -1 0 0", f"\n{beams}2 -1 1 0").replace("-2 -1 0 0", "-2 -1 2 0")
    listed = listed.replace("</event>", "23 3 3 4 0 0 0 0 0 260 260 0 9\n</event>")
    expected = read_all(written(tmp_path, plain))[1].tolist()
    assert read_all(written(tmp_path, listed))[1].tolist() == expected


def test_reconstructed_lhe_is_refused_by_name(tmp_path):
    banner = "<!--\n<MA5Format> {} format </MA5Format>\n-->"
    with pytest.raises(InputError, match="MadAnalysis's simplified LHE"):
        read_all(written(tmp_path, lhe_text(header=banner.format("Simplified LHE"))))
    survey(report := FileReport(written(tmp_path, lhe_text(header=banner.format("LHE"))), "LHE"))
    assert report.events_in_file == 1
