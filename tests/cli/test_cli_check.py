"""`lmutau check`, on whichever tables are recorded."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from analysis_utils import check
from analysis_utils.checking.grid import RECORDED_GRID, CheckGrid
from analysis_utils.cli import main

POINT = ["--mass", "120", "--coupling", "0.25"]
DARK = ["--dm-mass", "40", "--dm-charge", "2", "--dm-spin", "dirac"]


def printed(capsys, *words, status=0):
    assert main(["check", *map(str, words)]) == status
    return capsys.readouterr()


def test_it_imports_no_library_but_numpy():
    words = ["check", *POINT, *DARK]
    code = f"import sys, analysis_utils.cli as cli; cli.main({words}); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "numpy" in loaded
    assert not {"tensorflow", "pythia8mc", "scipy", "pandas", "numba", "pydantic"} & loaded


def test_the_text_the_json_and_python_give_one_answer(capsys):
    verdict = check(120, 0.25, dm_mass=40, dm_charge=2, dm_spin="dirac")
    assert json.loads(printed(capsys, *POINT, *DARK, "--json").out) == verdict.as_dict()
    text = printed(capsys, *POINT, *DARK).out
    assert text == f"{verdict}\n"
    assert verdict.excluded_by == [
        name for name, limit in verdict.bounds.items() if limit and limit < 0.25
    ]
    assert {"trident", "lz"} <= set(verdict.excluded_by)
    for part in (f"{verdict.omega_h2:.3g}", f"{verdict.sigma_proton_cm2:.3g}", "2402.11098"):
        assert part in text


def test_the_luminosity_is_the_one_whose_limit_is_the_coupling():
    grid = CheckGrid.load()
    for name in ("exclusion", "discovery"):
        search = getattr(grid, name)
        limit = search.at(200, 1)[search.luminosities == 300].item()
        assert check(200, limit)[f"{name}_luminosity"] == pytest.approx(300)
    plain, dark = check(200, 0.3), check(200, 0.3, dm_charge=2)
    assert plain.exclusion_luminosity < plain.discovery_luminosity
    assert plain.exclusion_luminosity < dark.exclusion_luminosity
    assert check(200, 0.3, dm_charge=2, dm_mass=100).exclusion == plain.exclusion


def test_nothing_is_extrapolated():
    light, heavy, on_z = check(3, 0.01), check(5000, 1), check(88, 0.1)
    assert [name for name, limit in light.bounds.items() if limit] == ["g-2_2021", "g-2_2025"]
    assert "BaBar" in str(light) and "BaBar" not in str(heavy)
    for verdict in (light, heavy, on_z):
        assert verdict.exclusion_luminosity is None and "not covered" in verdict.exclusion
    assert heavy.bounds["cms_3l"] is None
    assert check(200, 1e-4).exclusion.startswith("more than")
    assert check(20, 1).exclusion.startswith("less than")
    wide = check(200, 4)
    assert not wide.perturbative and wide.exclusion_luminosity is None
    assert "not perturbative" in str(wide).splitlines()[0]


def test_the_recorded_limits_are_smooth_where_they_are_interpolated():
    grid = CheckGrid.load().exclusion
    limits = grid.limits[:, -1, -1]
    for left in np.flatnonzero(grid.joined):
        ends = limits[left : left + 2]
        middle = grid.at(np.sqrt(grid.masses[left] * grid.masses[left + 1]), 1)[-1]
        assert not middle < 0.85 * ends.min() and not middle > 1.15 * ends.max()


def test_a_run_of_ones_own(capsys, tmp_path):
    assert "lmutau run reach" in printed(capsys, *POINT, "--run", tmp_path, status=2).err
    content = json.loads(RECORDED_GRID.read_text())
    content["exclusion"]["luminosities"] = [2 * one for one in content["exclusion"]["luminosities"]]
    path = tmp_path / "results" / RECORDED_GRID.name
    path.parent.mkdir()
    path.write_text(json.dumps(content))
    own = check(200, 0.3, run=tmp_path).exclusion_luminosity
    assert own == pytest.approx(2 * check(200, 0.3).exclusion_luminosity)
    for change, cause in (({"format_version": 2}, "newer"), ({"cms_3l": {}}, "damaged")):
        path.write_text(json.dumps(content | change))
        assert cause in printed(capsys, *POINT, "--run", tmp_path, status=2).err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--mass", "120"], "--coupling"),
        ([*POINT, "--points", "a.csv"], "either"),
        (["--mass", "-1", "--coupling", "1"], "mass must be positive"),
        (["--mass", "nan", "--coupling", "1"], "finite"),
        (["--mass", "1e300", "--coupling", "1"], "mass must lie between"),
        ([*POINT, "--dm-spin", "vector"], "dirac"),
        (["--points", "no such file"], "Cannot read"),
    ],
)
def test_bad_input_is_named(capsys, words, cause):
    assert cause in printed(capsys, *words, status=2).err


def checked(capsys, tmp_path, content, *words, status=0):
    (tmp_path / "points.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    out, err = printed(capsys, "--points", tmp_path / "points.csv", *words, status=status)
    return (json.loads(out) if "--json" in words else pd.read_csv(io.StringIO(out), dtype=str)), err


@pytest.mark.parametrize(
    "content",
    [
        "name,mass,coupling\né,1250,0.25\n",
        "mass and coupling;;\r\n\r\nName;Mass [GeV];Coupling\r\né;1250;0,25\r\n;;\r\n".encode(
            "cp1252"
        ),
        "sep=\t\rname\tmass (TeV)\tg\ré\t1.25\t2.5E-01\r".encode("utf-16"),
        '\ufeff"name","mass","coupling"\n"é","1,250","0.25"',
        "name;mass;coupling\né;1.250,0;0,25\n",
        "# name mass coupling\n é   1250  0.25\n",
    ],
)
def test_a_table_as_spreadsheets_save_it(capsys, tmp_path, content):
    (row,), _ = checked(capsys, tmp_path, content, "--json")
    assert next(iter(row["columns"].values())) == "é"
    assert row["bounds"] == check(1250, 0.25).bounds and row["coupling"] == 0.25


def test_a_bad_row_costs_no_other_and_the_columns_stay(capsys, tmp_path):
    lines = [
        "id,mass,coupling,dm_charge,omega_h2",
        '007,120,0.25,,"two\nlines"',
        "=1+1,abc,0.1,0,x",
        'c,50,0.1,0,"open',
        "d,50,0,1,0,1,x",
        "e,,0.1,0,x",
        "f,1e300,0.1,0,x",
        "g,200,0.01,0,NA",
    ]
    flags = ["--dm-charge", "1", "--dm-mass", "30"]
    table, err = checked(capsys, tmp_path, "\n".join(lines), *flags, status=2)
    assert list(table["id"]) == ["007", "'=1+1", *"cdefg"]
    assert table["omega_h2"][0] == "two\nlines"
    assert list(table["error"].str[:6].fillna("")) == ["", *(f"line {n}" for n in range(4, 9)), ""]
    assert all(f"line {number}:" in err for number in range(4, 9)) and "2402.11098" in err
    assert list(table["excluded"].dropna()) == ["True", "False"]
    expected = check(120, 0.25, dm_charge=1, dm_mass=30).omega_h2
    assert float(table["check_omega_h2"][0]) == pytest.approx(expected)


def test_an_ambiguous_number_is_not_guessed(capsys, tmp_path):
    rows, _ = checked(capsys, tmp_path, "mass;coupling\n1.000;0,2\n200;0,2\n", "--json", status=2)
    assert "ambiguous" in rows[0]["error"] and rows[1]["mass"] == 200


def test_the_output_never_replaces_the_points(capsys, tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("mass,coupling\n120,0.25\n")
    assert "another name" in printed(capsys, "--points", path, "--out", path, status=2).err
    printed(capsys, "--points", path, "--out", tmp_path / "out.csv")
    assert "trident" in pd.read_csv(tmp_path / "out.csv")["excluded_by"].item()
