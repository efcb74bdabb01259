"""Hashes of everything that affects a result: values, source code, libraries and files."""

import ast
import dataclasses
import hashlib
import importlib.metadata
import json
import pickle
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from pathlib import Path, PurePath
from typing import Any

import xxhash

from analysis_utils.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
_ON_IMPORT, _EVERYTHING = "", "*"  # in place of a name: a module's loose statements, or all of it
_IMPORTS = (ast.Import, ast.ImportFrom)
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def cache_key(*parts: object) -> str:
    """32 hex digits that depend only on the values given: 10 and 10.0 are the same value."""
    return hashlib.sha256(json.dumps(_plain(parts)).encode()).hexdigest()[:32]


def derive_seed(*parts: object) -> int:
    """A 128-bit seed that belongs to these values alone."""
    return int(cache_key("seed", *parts), 16)


def _plain(value: Any) -> Any:
    if getattr(value, "ndim", 0) > 1:
        return [value.shape, xxhash.xxh3_128_hexdigest(value.astype(float).tobytes())]
    if hasattr(value, "tolist"):  # NumPy scalars and arrays
        value = value.tolist()
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(_plain, value), key=json.dumps)
    if isinstance(value, Mapping):
        return {"items": sorted(map(_plain, value.items()), key=json.dumps)}
    if dataclasses.is_dataclass(value):
        return _plain({item.name: getattr(value, item.name) for item in dataclasses.fields(value)})
    if hasattr(value, "model_dump"):
        return _plain_dump(pickle.dumps(value.model_dump()))
    raise TypeError(f"{type(value).__name__} cannot be part of a cache key")


@lru_cache(maxsize=64)
def _plain_dump(pickled: bytes) -> Any:
    """The same detector card enters thousands of keys."""
    return _plain(pickle.loads(pickled))


@cache
def code_version(module: str, name: str) -> str:
    """A hash of a function of the package, of all that it uses, and of their libraries' versions.

    Names are followed through the imports, in the source: nothing is imported. Comments,
    docstrings, formatting and the file that a definition stands in do not count.
    """
    found, seen, waiting = set(), set(), [(module, name)]
    while waiting:
        if (place := waiting.pop()) in seen:
            continue
        seen.add(place)
        module, name = place
        if (library := module.partition(".")[0]) != _PACKAGE.name:
            found.add(_library_version(library))
        elif name == _EVERYTHING:
            waiting += [(module, defined) for defined in _definitions(module)]
        else:
            waiting.append((module, _ON_IMPORT))
            for source, uses in _definitions(module).get(name, ()):
                found.add(source)
                waiting += uses
    return cache_key(found - {""})


@cache
def _definitions(module: str) -> dict[str, list[tuple[str, list[tuple[str, str]]]]]:
    """For each global name, the statements that bind it, with the modules and names they use."""
    tree, definitions = ast.parse(_source(module).read_bytes()), defaultdict(list)
    _drop_docstrings(tree)
    for statement in tree.body:
        if imported := list(_imports(statement)):
            for name, origin in imported:
                definitions[name].append(("", [origin]))
            continue
        nodes = list(ast.walk(statement))
        uses = [(module, node.id) for node in nodes if isinstance(node, ast.Name)]
        imports = (node for node in nodes if isinstance(node, _IMPORTS))
        uses += [origin for node in imports for _, origin in _imports(node)]
        for name in _bound_names(statement) or [_ON_IMPORT]:
            definitions[name].append((ast.dump(statement), uses))
    return definitions


def _drop_docstrings(node: ast.AST) -> None:
    if isinstance(node, _DOCUMENTED) and ast.get_docstring(node, clean=False):
        del node.body[0]
    for statement in getattr(node, "body", ()):
        _drop_docstrings(statement)


def _bound_names(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign):
        names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
        return [node.id for node in names if isinstance(node.ctx, ast.Store)]
    return []


def _imports(node: ast.AST) -> Iterator[tuple[str, tuple[str, str]]]:
    """The names that an import statement binds, with the module and name of each."""
    if isinstance(node, ast.Import):
        for alias in node.names:
            yield alias.asname or alias.name.partition(".")[0], (alias.name, _EVERYTHING)
    elif isinstance(node, ast.ImportFrom):
        for alias in node.names:
            whole = f"{node.module}.{alias.name}"
            origin = (whole, _EVERYTHING) if _source(whole).exists() else (node.module, alias.name)
            yield alias.asname or alias.name, origin  # type: ignore[misc]


def _source(module: str) -> Path:
    place = _PACKAGE.parent.joinpath(*module.split("."))
    return place / "__init__.py" if place.is_dir() else place.with_suffix(".py")


@cache
def _library_version(name: str) -> str:
    if name in sys.stdlib_module_names:
        return ""
    for distribution in (name, f"{name}-cpu", f"py{name}"):
        try:
            return f"{name} {importlib.metadata.version(distribution)}"
        except importlib.metadata.PackageNotFoundError:
            continue
    raise InputError(f"The package {name} is not installed; install lmutau again")


@cache
def package_digest() -> str:
    """A hash of the package's source, and of its main libraries' versions."""
    sources = [hashlib.sha256(path.read_bytes()).hexdigest() for path in _PACKAGE.rglob("*.py")]
    libraries = ("numpy", "pythia8mc", "madspace", "fastjet", "xgboost", "keras")
    return cache_key(sorted(sources), list(map(_library_version, libraries)))


def file_digest(path: Path | str) -> str:
    """A fast checksum of a file's content. A process reads an unchanged file only once."""
    try:
        status = Path(path).stat()
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        return _digest(Path(path).absolute(), stamp)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}") from error


@lru_cache(maxsize=100_000)
def _digest(path: Path, stamp: tuple[int, ...]) -> str:
    checksum = xxhash.xxh3_128()
    with path.open("rb") as stream:
        while block := stream.read(1 << 20):
            checksum.update(block)
    return checksum.hexdigest()
