"""The notebooks that `lmutau init` copied in a release still give their results. See README.md."""

import csv
import json
import os
import re
import tarfile
from copy import deepcopy
from pathlib import Path

import pandas as pd
import pytest
import yaml
from analysis_utils.publishing.regression import FROZEN, TABLES, disagreements
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from matplotlib.figure import Figure

HERE = Path(__file__).parent
TODAY = HERE.parents[1] / "notebooks"
RELEASES = ["release1", "release2"]
USER_SIGNAL = [{"name": "Mine", "files": str(FROZEN / "signal.lhe.gz"), "mass": 200, "coupling": 1}]
VALUES_TITLE = (
    "# What each notebook prints on the frozen set. LMUTAU_BASELINE=1 rewrites this file.\n"
)

# The tables of release 1 that today's notebook of the same name still has, row for row.
SAME_AS_IN_RELEASE1 = {
    "backgrounds": ["reducible_samples", "background_yields", "limits", "realistic_limit_changes"],
    "claims": ["claims_rankings"],
    "cls": ["limits", "cls_nuisances", "cls_methods"],
    "dark_matter_fit": ["dark_fit_yields", "dark_fit_coverage", "dark_fit_luminosity"],
    "features": ["cut_flows", "yields"],
    "importance": ["importance", "limits", "auc", "importance_ratios", "importance_without_top"],
    "limits_2mu": ["limits", "processes_2mu", "auc", "auc_2mu"],
    "limits_3mu": ["limits", "best_limits_3mu"],
    "model": ["widths"],
    "own_events": ["own_limits"],
    "peak_ratio": ["peak_ratio", "peak_ratio_published", "peak_ratio_scaled"],
    "reach": ["reach", "new_ground", "reach_grid"],
    "side_studies": ["limits", "auc", "side_ratios", "side_tagging"],
    "simulation": ["matrix_elements", "sample_sizes"],
    "stronger_search": ["limits", "stronger_gains"],
    "training": ["event_sets", "auc", "auc_compared"],
    "true_coupling": ["limits", "interference"],
}


def archived_notebooks(release):
    with tarfile.open(HERE / release / "init.tar.xz") as archive:
        return {
            Path(member.name).stem: json.load(archive.extractfile(member))
            for member in archive
            if member.name.endswith(".ipynb")
        }


NOTEBOOKS = {release: archived_notebooks(release) for release in RELEASES}


@pytest.fixture(scope="module")
def ipython(tmp_path_factory):
    """Without a shell, ``display`` prints what it is given, and it cannot be captured."""
    shell = InteractiveShell.instance(ipython_dir=str(tmp_path_factory.mktemp("ipython")))
    shell.restore_sys_module_state()  # the shell takes the place of __main__
    yield
    InteractiveShell.clear_instance()


@pytest.fixture
def run(ipython, frozen_cache, tmp_path, monkeypatch):
    """Runs a notebook on the frozen set, and returns the lines and tables of its last cell."""
    monkeypatch.setenv("LMUTAU_CACHE", str(frozen_cache.root))
    monkeypatch.setenv("LMUTAU_FROZEN", "use")
    monkeypatch.setattr(Figure, "savefig", save_nothing)

    def run_notebook(notebook):
        parameters = {"config": FROZEN / "settings.yml", "out": tmp_path}
        if notebook["metadata"].get("lmutau", {}).get("user_samples") == "only":
            parameters["signal_samples"] = USER_SIGNAL
        namespace = {}
        for cell in notebook["cells"]:
            if cell["cell_type"] == "code":
                with capture_output(stderr=False) as captured:
                    exec("".join(cell["source"]), namespace)
            if "parameters" in cell["metadata"].get("tags", []):
                namespace |= parameters
        return captured.stdout.splitlines(), tables_in(output.data for output in captured.outputs)

    return run_notebook


def save_nothing(figure, target, **options):
    """Figures are made. Rendering them would take most of the time."""
    if isinstance(target, str | Path):
        Path(target).touch()


def tables_in(displayed):
    return {
        name: as_frame(lines) for data in displayed for name, lines in data.get(TABLES, {}).items()
    }


def as_frame(lines):
    """The cells as text. In a table made of several contributions, each has its own header."""
    first, *rows = csv.reader(lines)
    header = first
    records = []
    for row in rows:
        if len(set(row) & set(first)) > 2:  # no row of values names three columns
            header = row
        else:
            records.append(dict(zip(header, row, strict=True)))
    return pd.DataFrame(records, columns=None if records else first).fillna("")


def stored_lines(notebook):
    outputs = notebook["cells"][-1]["outputs"]
    return "".join(text for output in outputs for text in output.get("text", [])).splitlines()


def stored_tables(notebook):
    return tables_in(output.get("data", {}) for output in notebook["cells"][-1]["outputs"])


def name_of(line):
    return line.partition(" = ")[0]


def value_problems(expected, printed):
    """How the lines ``name = value ± error`` differ. New names are free."""
    names = set(map(name_of, expected))
    kept = [line for line in printed if name_of(line) in names]
    return disagreements(
        [{"name": "stdout", "text": "\n".join(expected)}],
        [{"name": "stdout", "text": "\n".join(kept)}],
    )


def table_problems(name, columns, expected, made):
    """How two tables differ in these ``columns``."""
    if lost := [column for column in columns if column not in expected or column not in made]:
        return [f"{name} has lost the columns {lost}"]
    if name == "data_comparison":  # today's chapter adds the rows of a further measurement
        expected = expected[expected["source"] != "atlas_4l"]

    def as_outputs(table):
        return [{"data": {TABLES: {name: table[columns].to_csv(index=False).splitlines()}}}]

    return disagreements(as_outputs(expected), as_outputs(made))


def old_columns(release, name, made):
    """The tables of a notebook that are compared, with the columns that its release gave them."""
    if release == "release1":  # its notebooks store no tables
        listed = yaml.safe_load((HERE / release / "tables.yml").read_text(encoding="utf-8"))
        return {
            table: [column for column in listed[f"{table}.csv"] if column in made[table]]
            for table in SAME_AS_IN_RELEASE1.get(name, [])
        }
    return {table: list(frame) for table, frame in stored_tables(NOTEBOOKS[release][name]).items()}


def read_values(release):
    return yaml.safe_load((HERE / "values" / f"{release}.yml").read_text(encoding="utf-8"))


def write_values(release, name, lines):
    values = read_values(release) | {name: lines}
    text = yaml.safe_dump(values, allow_unicode=True, width=float("inf"))
    (HERE / "values" / f"{release}.yml").write_text(VALUES_TITLE + text, encoding="utf-8")


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASES for name in NOTEBOOKS[release]]
)
def test_old_notebook_gives_its_values_and_tables(release, name, run):
    notebook = NOTEBOOKS[release][name]
    printed, made = run(notebook)
    # No baseline can excuse a name that is gone.
    assert set(map(name_of, stored_lines(notebook))) <= set(map(name_of, printed))
    if os.environ.get("LMUTAU_BASELINE") == "1":
        write_values(release, name, printed)

    problems = value_problems(read_values(release)[name], printed)
    today = stored_tables(json.loads((TODAY / f"{name}.ipynb").read_text(encoding="utf-8")))
    for table, columns in old_columns(release, name, made).items():
        if table not in made:
            problems.append(f"the table {table} is no longer recorded")
        elif table not in today:
            problems.append(f"notebooks/{name}.ipynb stores no table {table}")
        else:
            problems += table_problems(table, columns, today[table], made[table])
    assert not problems, "\n".join([f"{len(problems)} differences:", *problems[:20]])


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("factor", ["float('nan')", "1.03"])
def test_a_wrong_value_is_noticed(release, factor, run):
    notebook = deepcopy(NOTEBOOKS[release]["model"])
    for cell in notebook["cells"]:
        cell["source"] = re.sub(r"\bwidth=", f"width={factor} * ", "".join(cell["source"]))
    printed, _ = run(notebook)
    (problem,) = value_problems(read_values(release)["model"], printed)
    assert problem.startswith("width was")


def test_only_the_old_columns_of_a_table_count():
    table = as_frame(["mass,g_limit,status", "10,0.5,ok"])

    def problems(*lines):
        return table_problems("limits", list(table), table, as_frame(lines))

    assert not problems("new,mass,g_limit,status", "1,10,0.5001,ok")
    for wrong in ("10,0.515,ok", "10,nan,ok", "10,,ok", "10,0.5,no limit"):
        assert problems("mass,g_limit,status", wrong)
    assert problems("mass,g_limit,status")
    assert problems("mass,status", "10,ok")
