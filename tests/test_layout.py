"""One name means one thing, and what users call is explained."""

import ast
from collections import defaultdict

from analysis_utils.resources import PROJECT_ROOT

PACKAGE = PROJECT_ROOT / "analysis_utils"


def public_definitions(folder):
    for path in sorted(folder.rglob("*.py")):
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
                yield path.relative_to(PACKAGE), node


def test_no_public_name_is_defined_twice():
    places = defaultdict(list)
    for path, node in public_definitions(PACKAGE):
        if path.parts[0] not in ("cli", "readers"):  # each command and format has the same entries
            places[node.name].append(str(path))
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def test_public_functions_have_docstrings():
    bare = [
        f"{path}: {x.name}" for path, x in public_definitions(PACKAGE) if not ast.get_docstring(x)
    ]
    assert [name for name in bare if not name.startswith(("cli", "readers"))] == []
