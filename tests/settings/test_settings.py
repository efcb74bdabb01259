import dataclasses
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from analysis_utils.errors import InputError
from analysis_utils.features import Preselection
from analysis_utils.settings import PROFILES, Settings, UserSample, load_settings, save_settings


@pytest.fixture(autouse=True)
def no_profile_from_outside(monkeypatch):
    monkeypatch.delenv("LMUTAU_PROFILE", raising=False)


@pytest.fixture
def load_text(tmp_path):
    def load(text, encoding="utf-8", **options):
        (tmp_path / "my.yml").write_bytes(text.encode(encoding))
        return load_settings(config=tmp_path / "my.yml", **options)

    return load


def test_the_defaults_are_the_standard_profile_and_the_papers_preselection():
    assert load_settings() == Settings()
    for name, value in dataclasses.asdict(Preselection()).items():
        assert getattr(Settings(), name) == value


def test_every_setting_is_described():
    fields = Settings.model_fields | UserSample.model_fields
    assert [name for name, field in fields.items() if not field.description] == []


def test_order_of_precedence(load_text, monkeypatch):
    monkeypatch.setenv("LMUTAU_PROFILE", "paper")
    assert load_text("").gbdt_depth == 11
    text = "profile: smoke\ngbdt_trees: 7\nseed: 2"
    loaded = load_text(text, overrides={"seed": 3})
    assert (loaded.gbdt_depth, loaded.gbdt_trees, loaded.seed) == (5, 7, 3)
    assert load_text(text, profile="standard").gbdt_depth == 8


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("coupling", "1e-3", 0.001),
        ("luminosity", "1.4D+02", 140),
        ("masses", "10,50", (10, 50)),
        ("masses", "[50, 10, 50]", (10, 50)),
        ("masses", "10 50", (10, 50)),
        ("masses", "200", (200,)),
        ("signal_events", "1.5e4", 15000),
        ("signal_events", "15_000", 15000),
        ("seed", "010", 10),
        ("mpi", "Yes", True),
        ("rule", "CLs", "cls"),
        ("workers", "None", None),
    ],
)
def test_values_as_people_type_them(load_text, name, typed, value):
    assert getattr(load_settings(overrides={name: typed}), name) == value
    assert getattr(load_text(f"{name.upper()}: {typed}\r\n", "utf-16"), name) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lumniosity: 1", "nearest is 'luminosity'"),
        ("luminosity: 36,1", "comma .* ambiguous"),
        ("luminosity: true", "expected one finite number"),
        ("luminosity: .nan", "finite"),
        ("luminosity: 1e999", "finite"),
        ("luminosity:", "missing"),
        ("luminosity=3", "name: value"),
        ("signal_events: 160.000", "point .* ambiguous"),
        ("seed: 1.5", "whole"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is given twice"),
        ("seed: 1\nSeed: 2", "twice"),
        ("masses: [10, -50]", "masses, item 2: .* 5"),
        ("masses: []", "at least one"),
        ("masses: 10,5; 20,5", "ambiguous"),
        ("masses: [10, 1,000]", "thousands"),
        ("masses: [10", "line 1: not valid YAML"),
        ("rule: best", "not one of poisson"),
        ("profile: quick", "not one of smoke"),
        ("threshold_min: 0.995", "threshold_max"),
        ("format_version: 4", "newer"),
        ("signal_samples: [{name: a, file: x}]", "nearest is 'files'"),
        ("signal_samples: [{name: a}]", "item 1, files: .* missing"),
        ("signal_samples: [{name: a, files: [x, x]}]", "twice"),
        ("signal_samples: [{name: a, files: x}, {name: a, files: y}]", "two samples"),
        pytest.param("masses: " + "[" * 5000, "10 levels", id="deep"),
        pytest.param("#" * 300_000, "limit", id="large"),
        ("masses: &a [*a]", "aliases"),
        pytest.param(f"a: &a [{'1,' * 200}]\nb: [{'*a,' * 200}]", "20,000 values", id="aliases"),
    ],
)
def test_bad_settings_get_one_line_with_the_cause(load_text, text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load_text(text)
    assert "\n" not in str(caught.value)


def test_samples_are_found_beside_the_file_and_survive_saving(load_text, tmp_path):
    loaded = load_text(
        "signal_samples:\n"
        "- &first {name: 'null', files: 'a, é.lhe', mass: 2e2, columns: {met: MET}}\n"
        "- {<<: *first, name: 007}"
    )
    first, second = loaded.signal_samples
    assert (first.name, second.name, second.mass) == ("null", "007", 200)
    assert first.files == (tmp_path / "a, é.lhe",)
    save_settings(loaded, tmp_path / "run" / "settings.yml")
    assert {load_settings(config=tmp_path / "run" / "settings.yml")} == {loaded}


@pytest.mark.parametrize("profile", PROFILES)
def test_each_profile_survives_saving(profile, tmp_path):
    save_settings(load_settings(profile), tmp_path / "s.yml")
    assert load_settings(config=tmp_path / "s.yml") == load_settings(profile)


FRAGMENTS = [*"[]{},:-&*!|>'\"#?%~ \n\t\\e.019aé\x00", "<<", "name", "files", ": ", "!!int "]


@hypothesis_settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["masses", "seed", "mpi", "rule", "detector_card", "signal_samples"]),
    st.lists(st.sampled_from(FRAGMENTS), max_size=15).map("".join),
)
def test_any_text_is_understood_or_refused_in_one_line(tmp_path_factory, name, text):
    config = tmp_path_factory.getbasetemp() / "fuzzed.yml"
    config.write_text(f"{name}: {text}", encoding="utf-8")
    for options in ({"config": config}, {"overrides": {name: text}}):
        try:
            assert isinstance(load_settings(**options), Settings)
        except InputError as error:
            assert len(str(error).splitlines()) == 1


def test_loading_is_light():
    code = (
        "import sys; from analysis_utils.settings import load_settings; load_settings();"
        "assert not {'numpy', 'pandas', 'dask'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_settings_of_format_1_keep_their_samples(tmp_path):
    (path := tmp_path / "old.yml").write_text("format_version: 1\nluminosity: 140\n")
    old = load_settings(None, path)
    assert (old.generator_pt_min, old.mixture, old.luminosity) == (0, "preselected", 140)
    assert not (old.nn_rotations or old.nn_emphasis)
    path.write_text("luminosity: 140\n")
    assert load_settings(None, path).generator_pt_min == 10
