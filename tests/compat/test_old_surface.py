"""All that a release offered is still offered. Additions are free. See README.md."""

import argparse
import ast
import dataclasses
import dis
import importlib
import inspect
import json
import os
from inspect import Parameter
from pathlib import Path

import pandas as pd
import pytest
import yaml
from analysis_utils.pipeline.settings import load_settings

from analysis_utils import cli

HERE = Path(__file__).parent
RELEASES = ["release1", "release2"]
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def recorded(release, name):
    return yaml.safe_load((HERE / release / name).read_text(encoding="utf-8"))


def recorded_names(release):
    """The lines of names.txt under each module."""
    _, *sections = (HERE / release / "names.txt").read_text(encoding="utf-8").split("\n\n")
    return {title.strip("[]"): lines for title, *lines in map(str.splitlines, sections)}


def cases(by_release):
    return [(release, key) for release in RELEASES for key in by_release[release]]


NAMES = {release: recorded_names(release) for release in RELEASES}
COMMANDS = {release: recorded(release, "commands.yml") for release in RELEASES}


def call_problems(parameters, function):
    """Why a call that fitted the recorded ``parameters`` could fail now."""
    if hasattr(function, "model_rebuild"):  # Pydantic may defer a model's signature
        function.model_rebuild()
    was = inspect.signature(eval(f"lambda {parameters}: None")).parameters
    now = inspect.signature(function).parameters
    order = [name for name in was if was[name].kind in POSITIONAL]
    new_order = [name for name in now if now[name].kind in POSITIONAL]
    if new_order[: len(order)] != order:
        yield f"takes {new_order} by position, not {order}"
    for name, old in was.items():
        if old.kind in VARIADIC:  # no caller sees its name
            if not any(new.kind == old.kind for new in now.values()):
                yield f"no longer takes {old}"
        elif name not in now or now[name].kind != old.kind:
            yield f"has no {old.kind.description} parameter {name}"
        elif old.default is not old.empty and now[name].default is old.empty:
            yield f"now requires {name}"
    for name, new in now.items():
        if name not in was and new.kind not in VARIADIC and new.default is new.empty:
            yield f"has a new parameter {name} without a default"


def instance_attributes(cls):
    """Fields, and what ``__init__`` sets. The class itself need not have either."""
    names = set(getattr(cls, "model_fields", ()))
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for base in cls.__mro__:
        if inspect.isfunction(base.__init__):
            steps = dis.get_instructions(base.__init__)
            names |= {step.argval for step in steps if step.opname == "STORE_ATTR"}
    return names


def name_problems(module, line):
    path, is_callable, parameters = line.removesuffix(")").partition("(")
    name, _, member = path.partition(".")
    if not hasattr(module, name):
        return ["is gone"]
    found = getattr(module, name)
    if member:
        if not is_callable and member in instance_attributes(found):
            return []
        if member not in dir(found):
            return ["is gone"]
        found = getattr(found, member)
        if not is_callable and (inspect.isfunction(found) or inspect.ismethod(found)):
            return ["has become a method"]
    if not is_callable:
        return []
    return list(call_problems(parameters, found)) if callable(found) else ["cannot be called"]


@pytest.mark.parametrize(("release", "module"), cases(NAMES))
def test_names_exist_and_old_calls_bind(release, module):
    package, _, leaf = module.rpartition(".")
    # Users write both `from package import leaf` and `from package.leaf import name`, and an alias
    # can serve one without the other.
    ways = [getattr(__import__(package, fromlist=[leaf]), leaf), importlib.import_module(module)]
    problems = {
        f"{line.partition('(')[0]} {problem}"
        for imported in ways
        for line in NAMES[release][module]
        for problem in name_problems(imported, line)
    }
    assert not problems, "\n".join(sorted(problems))


@pytest.fixture(scope="module")
def command_parsers():
    """Caught on their way through ``main``, which is the only public name of the command line."""
    seen = []

    def catch(parser, *args, **kwargs):
        seen.append(parser)
        raise SystemExit

    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(argparse.ArgumentParser, "parse_known_args", catch)
        cli.main(["--help"])
    return next(a.choices for a in seen[0]._actions if isinstance(a, argparse._SubParsersAction))


def argument_problems(was, action):
    if action.required and not was.get("required"):
        yield "is now required"
    if "default" in was and action.default != was["default"]:
        yield f"defaults to {action.default!r}, not {was['default']!r}"
    if action.nargs != was.get("nargs"):
        yield "takes another number of values"
    if action.choices and not ("choices" in was and set(was["choices"]) <= set(action.choices)):
        yield f"takes only {list(action.choices)}"
    if was.get("repeats", False) != isinstance(action, argparse._AppendAction):
        yield "has another meaning when repeated"
    if "type" in was:
        number = {"int": 3, "float": 0.5}[was["type"]]
        if (action.type or str)(str(number)) != number:
            yield f"does not read {number}"


@pytest.mark.parametrize(("release", "command"), cases(COMMANDS))
def test_command_keeps_its_arguments(release, command, command_parsers):
    was = COMMANDS[release][command]
    actions = command_parsers[command]._actions
    now = {flag: action for action in actions for flag in action.option_strings}
    # Nobody types a positional argument's name, so they are matched by place.
    places = [name for name in was if not name.startswith("-")]
    now |= zip(places, [action for action in actions if not action.option_strings], strict=False)

    problems = [f"{name} is gone" for name in was if name not in now]
    kept = {name: now[name] for name in was if name in now}
    for name, action in kept.items():
        problems += [f"{name} {problem}" for problem in argument_problems(was[name], action)]
    problems += [
        f"{action.dest} is new and required"
        for action in actions
        if action.required and action not in kept.values()
    ]
    assert not problems, "\n".join(problems)


def test_version_flag(capsys):
    with pytest.raises(SystemExit) as stopped:
        cli.main(["--version"])
    assert stopped.value.code == 0
    assert capsys.readouterr().out.startswith("lmutau ")


@pytest.mark.parametrize("rule", ["poisson", "quantile", "gaussian", "cls"])
def test_limit_command_keeps_its_rules(rule, capsys):
    """The parser does not list them, so the test of its arguments cannot see them."""
    assert cli.main(f"limit --signal 28 --background 16 --rule {rule} --json".split()) == 0
    assert {"s95", "g_limit"} <= set(json.loads(capsys.readouterr().out))


def as_typed(value):
    """A value as it arrives after -p. A mapping could be given only in a file, or from Python."""
    return value if isinstance(value, str | dict) else json.dumps(value)


@pytest.mark.parametrize("release", RELEASES)
def test_settings_accept_their_old_values(release):
    accepted = recorded(release, "setting_values.yml")
    # Each turn sets every setting, so that a new default cannot conflict with an old value.
    for turn in range(max(map(len, accepted.values()))):
        was = {name: values[turn % len(values)] for name, values in accepted.items()}
        typed = {name: as_typed(value) for name, value in was.items()}
        now = load_settings(overrides=typed).model_dump(mode="json")
        for name in ("signal_samples", "background_samples"):  # without the entries left out
            pairs = zip(now[name], was[name], strict=True)
            now[name] = [{key: sample[key] for key in given} for sample, given in pairs]
        assert {name: now[name] for name in was} == was


def notebook_parameters(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    nodes = ast.walk(ast.parse("".join(tagged[0]["source"])))
    return {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}


@pytest.mark.parametrize("release", RELEASES)
def test_notebooks_keep_their_names_and_parameters(release, tmp_path):
    assert cli.main(["init", str(tmp_path)]) == 0
    now = {path.name: notebook_parameters(path) for path in tmp_path.glob("notebooks/*.ipynb")}
    assert lost(recorded(release, "notebooks.yml"), now) == []


def lost(was, now):
    """The recorded keys, and the items under them, that are no longer there."""
    keys = [key for key in was if key not in now]
    return keys + [
        f"{key}: {item}" for key in was if key in now for item in was[key] if item not in now[key]
    ]


@pytest.fixture
def smoke_run():
    if "LMUTAU_HTML" not in os.environ:
        pytest.skip("LMUTAU_HTML names no built book")
    return Path(os.environ["LMUTAU_HTML"]).parent


@pytest.mark.after_smoke
@pytest.mark.parametrize("release", RELEASES)
def test_run_keeps_its_tables_and_columns(release, smoke_run):
    now = {path.name: list(pd.read_csv(path, nrows=0)) for path in smoke_run.glob("results/*.csv")}
    assert lost(recorded(release, "tables.yml"), now) == []


@pytest.mark.after_smoke
@pytest.mark.parametrize("release", RELEASES)
def test_run_keeps_its_other_files(release, smoke_run):
    was = recorded(release, "run_files.yml")
    now = {folder: [path.name for path in (smoke_run / folder).glob("*")] for folder in was}
    assert lost(was, now) == []
