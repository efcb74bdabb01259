"""LHE and HepMC files."""

import awkward as ak
import numpy as np
import pyhepmc
import pylhe
import pytest
from reader_files import hepmc_text, lhe_text, read_all, written

from analysis_utils.errors import InputError
from analysis_utils.readers import FileReport
from analysis_utils.readers.hepmc import read_particles
from analysis_utils.readers.lhe_particles import LheParticles
from analysis_utils.readers.new_particles import Flights
from analysis_utils.readers.shower import survey

TWO_PROCESSES = ((1, 6.0), (2, 2.0))


@pytest.mark.parametrize(
    ("strategy", "processes", "weights", "picobarns"),
    [
        (1, TWO_PROCESSES, [(1, 2), (1, 4), (2, 5)], [1, 2, 5]),  # each process has its mean
        (-1, TWO_PROCESSES, [(1, -2), (1, 8), (2, 5)], [-1, 4, 5]),
        (2, TWO_PROCESSES, [(1, 1), (1, 2), (2, 50)], [2, 4, 2]),  # the header fixes the shares
        (3, TWO_PROCESSES, [(1, 1), (2, 1)], [4, 4]),
        (-3, TWO_PROCESSES, [(1, 1), (1, -1), (2, 1)], [8, -8, 8]),
        (-4, [(1, -1)], [(1, 9), (1, -3), (1, 6)], [3, -1, 2]),  # a placeholder: the mean
        (4, [(1, 7)], [(1, 4), (1, 4)], [2, 2]),  # the mean overrules the header
        (4, TWO_PROCESSES, [(1, 4), (2, 4)], [4, 4]),  # MadGraph's weights that sum to it
    ],
)
def test_weighting_strategies(tmp_path, strategy, processes, weights, picobarns):
    report = FileReport(written(tmp_path, lhe_text(weights, strategy, processes)), "LHE")
    factors = survey(report)[1]
    found = np.array([weight * factors[process] for process, weight in weights])
    assert report.cross_section_fb * found / found.sum() == pytest.approx(1e3 * np.array(picobarns))


@pytest.mark.parametrize(("strategy", "stated"), [(3, 0), (3, 1), (-4, -1), (4, 1)])
def test_a_placeholder_is_no_cross_section(tmp_path, strategy, stated):
    text = lhe_text(strategy=strategy, processes=[(1, stated)])
    survey(report := FileReport(written(tmp_path, text), "LHE"))
    assert report.cross_section_fb is None


LHE = lhe_text()
LHE_FAULTS = {
    "truncated: it ends at line 14": LHE[: LHE.index("-13 1") - 1],
    "ends at line 18 without": LHE.removesuffix("</LesHouchesEvents>\n"),
    "line 14: 'NaN' is not": LHE.replace("-30 40", "NaN 40"),
    "line 10: the event announces 5 particles and lists 6": LHE.replace("\n6 1", "\n5 1"),
    "line 14: the particle's mothers": LHE.replace("\n13 1 1 2", "\n13 1 1 9"),
    "limit of 500 particles": LHE.replace("</event>", "1 1\n" * 500 + "</event>"),
    "line 10: py is not conserved": LHE.replace("-30 40", "-30 10"),
    "p pbar beams": LHE.replace("2212 2212", "2212 -2212"),
    "in MeV": LHE.replace("130 130", "130000 130000"),
    "strategy is 7": lhe_text(strategy=7),
    "a second <init>": LHE + LHE,
    "9000006 is charged": lhe_text(header="Block QNUMBERS 9000006\n 1 3 # charge"),
    "1000024 is charged": lhe_text(new=(1000024, -1000024)),
    "77 is charged": lhe_text(new=(77, 11)),
}


@pytest.mark.parametrize("message", LHE_FAULTS)
def test_a_faulty_lhe_file_is_refused_before_the_shower(tmp_path, message):
    text = LHE_FAULTS[message]
    with pytest.raises(InputError, match=f"events.dat.*{message}"):
        survey(FileReport(written(tmp_path, text), "LHE"))


def test_new_resonances_are_renamed_or_left_out():
    rows = [(2, -1, 0, 0, 501), (-2, -1, 0, 0, 0), (42, 2, 1, 2, 501), (777, 2, 3, 3, 0)]
    rows += [(2, 1, 3, 3, 501), (13, 1, 4, 4, 0), (-14, 1, 4, 4, 0)]
    particles = [pylhe.LHEParticle(*row, *[0] * 8) for row in rows]
    record = LheParticles({}, {}).for_pythia(particles, Flights())
    assert [(p.id, p.mother1, p.mother2) for p in record[2:]] == [
        (-34, 1, 2),
        (2, 1, 2),
        (13, 3, 3),
        (-14, 3, 3),
    ]


def test_showered_events_keep_their_weights_and_hide_new_particles(tmp_path):
    weights = [(1, (-1) ** place * (place + 1.5)) for place in range(101)]
    head, _, tail = lhe_text(weights, -4).replace("6500", "4000").rpartition("0 501")
    path = written(tmp_path, f"{head}0 502{tail}")  # the last event has an open colour line
    source, events = read_all(path)
    assert (source.events_read, source.events_lost, source.sqrt_s) == (101, 1, 8000)
    assert events.weight.tolist() == [weight for _, weight in weights[:100]]
    assert source.sum_of_weights == sum(weight for _, weight in weights)
    assert "gave up on 1" in str(source.warnings) and "8 TeV" in str(source.warnings)
    both = events[ak.num(events.muons) == 2]  # a lost muon is missing ET as well
    assert np.median(both.met * np.cos(both.met_phi)) == pytest.approx(60, abs=15)
    assert np.median(ak.ravel(events.muons.pt)) == pytest.approx(50, abs=5)
    assert read_all(path)[1].tolist() == events.tolist()
    assert read_all(path, seed=2)[1].met.tolist() != events.met.tolist()


@pytest.mark.parametrize("version", ["hepmc2", "hepmc3"])
@pytest.mark.parametrize(("unit", "scale"), [("GEV", 1), ("MEV", 1000)])
def test_hepmc_versions_and_units(tmp_path, version, unit, scale):
    path = tmp_path / "rewritten"
    with (
        pyhepmc.open(written(tmp_path, hepmc_text(unit, scale))) as original,
        pyhepmc.open(path, "w", format=version) as copy,
    ):
        for event in original:
            copy.write(event)
    (particles,) = read_particles(report := FileReport(path, "HepMC"))
    assert particles.pdg.tolist() == [13, -511] * 2
    assert particles.stable.tolist() == [True, False] * 2
    assert particles.momenta[0] == pytest.approx([50, 50, 0, 0])
    assert particles.weight.tolist() == [2, -0.5]
    assert (report.cross_section_fb, report.sqrt_s) == pytest.approx((3000, 13000))


HEPMC = hepmc_text()
HEPMC_FAULTS = {
    "truncated": HEPMC[: HEPMC.rindex("P 5")],
    "line 11: .* not a finite": HEPMC.replace("13 50", "13 nan"),
    "line 4: its particles": HEPMC.replace("E 0 1 5", "E 0 1 6"),
    "MeV": hepmc_text(scale=1000),
    "e- e- beams": HEPMC.replace("2212", "11"),
}


@pytest.mark.parametrize("message", HEPMC_FAULTS)
def test_a_faulty_hepmc_file_is_refused(tmp_path, message):
    with pytest.raises(InputError, match=f"events.dat.*{message}"):
        list(read_particles(FileReport(written(tmp_path, HEPMC_FAULTS[message]), "HepMC")))
