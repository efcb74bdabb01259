"""A damaged file gives finite events or a one-line message, and nothing else."""

import re

import awkward as ak
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reader_files import COLUMNS, CSV, HEPMC2, LHCO, hepmc_text, lhe_text, read_all, written

from analysis_utils.errors import InputError
from analysis_utils.readers import FileReport
from analysis_utils.readers.hepmc import read_particles
from analysis_utils.readers.shower import survey

WORDS = ["", "\n", "nan", "1e999", "1e300", "-1", "0", "7", "9" * 12, '"', ",", ";", "[", "#", "\0"]
WORDS += ["<event>", "</event>", "<!--", "</init>", "E", "P", "1D2", "1_0"]
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.sampled_from(WORDS) | st.text(max_size=3)),
    min_size=1,
    max_size=3,
)


def columns(path):
    return ak.to_numpy(ak.ravel(read_all(path)[1]))


def lhe(path):
    report = FileReport(path, "LHE")
    return [*survey(report)[1].values(), report.cross_section_fb or 0]


def hepmc(path):
    return [particles.momenta.sum() for particles in read_particles(FileReport(path, "HepMC"))]


CASES = {
    "csv": (CSV, columns),
    "lists": (pd.DataFrame(COLUMNS).to_csv(), columns),
    "lhco": (LHCO, columns),
    "lhe": (lhe_text([(1, 2.5), (2, -1)], -2, [(1, 3), (2, 4)]), lhe),
    "hepmc2": (HEPMC2, hepmc),
    "hepmc3": (hepmc_text(), hepmc),
}


@pytest.mark.parametrize("name", CASES)
def test_the_undamaged_text_is_read(tmp_path, name):
    """Or a reader that refused everything would pass the tests below."""
    text, read = CASES[name]
    values = read(written(tmp_path, text))
    assert len(values) > 0
    assert np.isfinite(values).all()


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(edits=EDITS)
def test_damaged_text(tmp_path_factory, name, edits):
    text, read = CASES[name]
    pieces = re.split(r"([ ,]+|\n)", text)
    for place, word in edits:
        pieces[place % len(pieces)] = word
    path = written(tmp_path_factory.getbasetemp(), "".join(pieces))
    try:
        assert np.isfinite(read(path)).all()
    except InputError as error:
        assert str(path) in str(error) and "\n" not in str(error)


@pytest.mark.parametrize("name", ["lhe", "hepmc2", "hepmc3"])
def test_every_truncation_is_noticed(tmp_path, name):
    text, read = CASES[name]
    for length in range(0, text.rindex("\n", 0, -1), 3):
        with pytest.raises(InputError):
            read(written(tmp_path, text[:length]))
