"""One name means one thing, and what users call is explained."""

import ast
from collections import defaultdict
from pathlib import Path

from analysis_utils.resources import PROJECT_ROOT

PACKAGE = PROJECT_ROOT / "analysis_utils"
CHAPTER_ENTRIES = {"needs", "answer"}


def public_definitions(folder):
    paths = sorted(folder.rglob("*.py"))
    assert paths
    for path in paths:
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
                yield path.relative_to(PACKAGE), node


def may_repeat(part, name):
    """Each command, format and chapter has the same entries, and compat keeps the old names."""
    return part in ("cli", "readers", "compat") or (part == "chapters" and name in CHAPTER_ENTRIES)


def test_no_public_name_is_defined_twice():
    places = defaultdict(list)
    for path, node in public_definitions(PACKAGE):
        if not may_repeat(path.parts[0], node.name):
            places[node.name].append(str(path))
    for name in CHAPTER_ENTRIES & set(places):
        places[name].append("chapters")
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def test_public_functions_have_docstrings():
    bare = [
        f"{path}: {x.name}" for path, x in public_definitions(PACKAGE) if not ast.get_docstring(x)
    ]
    assert [name for name in bare if not name.startswith(("cli", "readers"))] == []


def test_no_folder_of_tests_is_a_package():
    """As a package, tests/statistics would hide the standard library's module."""
    assert list(Path(__file__).parent.glob("*/__init__.py")) == []
