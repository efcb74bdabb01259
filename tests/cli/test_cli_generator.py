"""`lmutau generate` and `lmutau xsec`."""

import gzip
import json

import numpy as np
import pylhe
import pytest
from madgraph_histograms import read_final_state

from analysis_utils.cli import main
from analysis_utils.generator import (
    parse_process,
)
from analysis_utils.generator.kinematics import invariant_mass
from analysis_utils.generator.validation import reference_cross_sections


def test_generate_writes_a_file_that_pylhe_and_pythia_read(tmp_path):
    import pythia8mc

    path = tmp_path / "dark.lhe.gz"
    options = "--part zprime --mass 60 --coupling 0.01 --dm-charge 2 --dm-mass 10 --events 200"
    assert main(["generate", "ta+ ta- phi phi~", *options.split(), "--out", str(path)]) == 0
    pdg, momenta = read_final_state(path)
    assert (pdg == parse_process("ta+ ta- phi phi~")).all() and len(pdg) == 200
    np.testing.assert_allclose(
        invariant_mass(momenta), np.tile([1.777, 1.777, 10, 10], (200, 1)), 1e-3
    )
    assert np.median(invariant_mass(momenta[:, 2] + momenta[:, 3])) == pytest.approx(60, rel=1e-5)
    file = pylhe.LHEFile.fromfile(path)
    assert {event.eventinfo.weight for event in file.events} == {file.init.procInfo[0].xSection}

    (plain := tmp_path / "dark.lhe").write_bytes(gzip.decompress(path.read_bytes()))
    pythia = pythia8mc.Pythia("", False)
    for line in ("Beams:frameType = 4", f"Beams:LHEF = {plain}", "PartonLevel:MPI = off"):
        pythia.readString(line)
    assert pythia.init()
    assert all(pythia.next() for _ in range(200))


def test_xsec_prints_json(capsys):
    options = "--part zprime --mass 500 --reference-setup --json"
    assert main(["xsec", "mu+ mu- mu+ vm", "mu+ mu- mu- vm~", *options.split()]) == 0
    result = json.loads(capsys.readouterr().out)
    madgraph = {entry["id"]: entry["sigma_fb"] for _, entry in reference_cross_sections()}
    assert result["sigma_fb"] == pytest.approx(madgraph["zp_3mu_m500_g1"], rel=0.02)
    assert 0 < result["error_fb"] < 0.003 * result["sigma_fb"]


@pytest.mark.parametrize(
    ("process", "options", "cause"),
    [
        ("mu+ mu+ vm vm", "--part sm", "charge"),
        ("mu+ mu- mu+ vt", "--part sm", "lepton number"),
        ("mu+ mu- muon vm", "--part sm", "unknown particle"),
        ("mu+ mu-", "--part sm", "four"),
        ("mu+ mu- mu+ vm", "--part zprime", "--mass"),
        ("mu+ mu- mu+ vm", "--part zprime --mass -5", "mass"),
        ("mu+ mu- mu+ vm", "--part zprime --mass 50 --coupling 1e-9", "narrow"),
        ("mu+ mu- phi phi~", "--part zprime --mass 50", "--dm-charge"),
    ],
)
def test_bad_requests_get_one_line(capsys, process, options, cause):
    assert main(["xsec", process, *options.split()]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
