"""Files that other people's programs wrote. The numbers are those that come with the files."""

import awkward as ak
import numpy as np
import pytest
from reader_files import read_all

from analysis_utils.errors import InputError
from analysis_utils.features import Preselection, feature_table
from analysis_utils.readers import FileReport, open_sample
from analysis_utils.readers.lhe import read_records
from analysis_utils.readers.shower import survey


@pytest.fixture
def samples(shared):
    return shared / "samples"


@pytest.mark.parametrize(
    ("name", "size", "passing"),
    [("pgs_uncleaned_events.lhco", 805, [17, 2]), ("madweight_ttbar.lhco.gz", 37, [0, 0])],
)
def test_lhco(samples, name, size, passing):
    (events,) = open_sample(samples / name)
    assert len(events) == size and ak.max(abs(events.jets.phi)) <= np.pi
    cuts = Preselection(muon_jet_dr=0, jet_muon_dr=0, pair_mass_min=0)
    assert [len(feature_table(events, name, 10, cuts)[0]) for name in ("2mu", "3mu")] == passing


def test_delphes(samples):
    source, events = read_all(samples / "delphes_3.4.2.root")
    assert np.bincount(ak.num(events.muons)).tolist() == [7, 3]
    assert events.weight.tolist() == pytest.approx([0.574] * 10, abs=1e-3)
    assert source.cross_section_fb is None


def test_nanoaod_and_flat_tree(samples):
    _, events = read_all(samples / "nanoaod_opendata2015_ttbar.root")
    assert (len(events), ak.sum(events.weight < 0)) == (200, 26)
    assert (len(events.muons[3]), len(events.jets[3])) == (1, 0)  # its one jet is its muon
    _, events = read_all(samples / "HZZ_flat.root", batch_size=1000)
    assert len(events) == 2421 and np.bincount(ak.num(events.muons))[2:].tolist() == [1371, 34, 8]


def test_lhe_with_negative_weights_and_two_processes(samples):
    survey(report := FileReport(samples / "madgraph_Z_fxfx.lhe.gz", "LHE"))
    assert (report.sqrt_s, report.cross_section_fb) == pytest.approx((7000, 1103172.9 + 2315223.2))
    assert sum(event.eventinfo.weight < 0 for _, event in read_records(report.path)) == 1852


def test_lhe_with_dark_matter(samples):
    report = FileReport(samples / "lmultau_2mu_2dm_8TeV.lhe", "LHE")
    assert survey(report)[2].invisible == {10002: 100}
    assert (report.sqrt_s, report.cross_section_fb) == pytest.approx((8000, 2.61412e-6))


@pytest.mark.parametrize(("name", "size"), [("powheg_Z.lhe", 100), ("hepmc2_pp.hepmc", 9)])
def test_files_for_our_detector(samples, name, size):
    source, events = read_all(samples / name)
    assert len(events) == source.events_read == size
    assert ak.sum(events.muons.pt > 10) <= 1


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("delphes_root620_nomuon.root", "no branch for muons .*Muon.*MissingET"),
        ("whizard_eeWW.lhe", r"e\+ e- beams"),
        ("cms_4mu_2012.csv", "no column for missing ET"),
    ],
)
def test_unsuitable_files_say_why(samples, name, message):
    with pytest.raises(InputError, match=message):
        read_all(samples / name)
