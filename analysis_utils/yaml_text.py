"""YAML within stated limits, with every value left as text.

YAML's own guesses (`1e-3` is text, `010` is eight, `no` is false) are not used: the type of the
setting decides.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import Any

import yaml

from analysis_utils.errors import InputError

MAX_BYTES = 256_000
MAX_DEPTH = 10
MAX_VALUES = 20_000  # with aliases expanded


def parse_yaml(text: str) -> Any:
    """Nested lists and dictionaries of strings and None."""
    try:
        root = _compose(text)
    except yaml.MarkedYAMLError as error:
        place = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        cause = ", ".join(filter(None, (error.context, error.problem)))
        raise InputError(f"{place}not valid YAML ({cause})") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise InputError(f"not valid YAML ({str(error).splitlines()[0]})") from None
    return None if root is None else _build(root, 0, count(1))


@lru_cache(maxsize=16)  # each sample reads the detector card
def _compose(text: str) -> yaml.Node | None:
    # The depth is checked on the stream of events, because composing recurses.
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"nested deeper than the limit of {MAX_DEPTH} levels")
    root: yaml.Node | None = yaml.compose(text, yaml.SafeLoader)
    return root


def _build(node: yaml.Node, depth: int, counter: Iterator[int]) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"aliases are nested deeper than the limit of {MAX_DEPTH} levels")
    if next(counter) > MAX_VALUES:
        raise InputError(f"more than the limit of {MAX_VALUES:,} values, with aliases expanded")
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(":null") else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_build(item, depth + 1, counter) for item in node.value]
    merged: dict[str, Any] = {}
    mapping: dict[str, Any] = {}
    for key, value_node in node.value:
        place = f"line {key.start_mark.line + 1}"
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{place}: a name must be plain text")
        if key.value in mapping:
            raise InputError(f"{place}: {key.value[:60]!r} is given twice")
        value = _build(value_node, depth + 1, counter)
        if key.tag.endswith(":merge") and isinstance(value, dict):
            merged |= value
        else:
            mapping[key.value] = value
    return merged | mapping
