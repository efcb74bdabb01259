"""A step returns its value, and the cache gives the same value back."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
import pytest

from analysis_utils.runner import Cache, Executor, LargeArrays, step
from analysis_utils.statistics import Measured

CALLS = []


class Colour(StrEnum):
    RED = "red"


@dataclass
class Everything:
    numbers: dict[float, Measured]
    colours: tuple[Colour, ...]
    small: np.ndarray
    empty: np.ndarray
    large: np.ndarray
    table: pd.DataFrame
    arrays: Mapping[str, Any]
    nothing: Measured | None
    text: str


@step("test")
def everything(size: int) -> Everything:
    return Everything(
        numbers={0.5: Measured(np.float32(1.5), np.inf)},
        colours=(Colour.RED,),
        small=np.array([[0.1, np.nan]], "f4"),
        empty=np.zeros((0, 7)),
        large=np.arange(size),
        table=pd.DataFrame({"mass": [1.0, 2.0]}, pd.Index(["a", "b"], name="name")),
        arrays=LargeArrays(first=np.ones(3)),
        nothing=None,
        text="Z′\n",
    )


@step("test")
def square(number: int) -> int:
    CALLS.append(number)
    return number**2


@step("test")
def total(parts: dict[str, list[int]]) -> int:
    return sum(parts["squares"])


@pytest.fixture
def value(tmp_path):
    def computed(task):
        (folder,) = Executor(Cache(tmp_path), workers=0).run([task])
        return task.entry(folder).load()

    return computed


def test_every_kind_of_value_comes_back_as_it_was(value):
    was = everything.__wrapped__(10_000)
    now = value(everything(10_000))
    assert now.numbers == was.numbers and isinstance(now.numbers[0.5], Measured)
    assert now.colours == was.colours and now.colours[0] is Colour.RED
    for name in ("small", "empty", "large"):
        np.testing.assert_array_equal(getattr(now, name), getattr(was, name), strict=True)
    pd.testing.assert_frame_equal(now.table, was.table)
    assert {name: list(array) for name, array in now.arrays.items()} == {"first": [1, 1, 1]}
    assert (now.nothing, now.text) == (None, was.text)


def test_a_task_among_the_arguments_becomes_its_value_and_runs_once(value):
    CALLS.clear()
    task = total({"squares": [square(2), square(3)]})
    assert CALLS == []
    assert value(task) == 13
    assert value(total({"squares": [square(3), square(number=4)]})) == 25
    assert sorted(CALLS) == [2, 3, 4]


def test_keys_follow_the_arguments_and_not_how_they_are_passed():
    assert square(2) == square(number=2) == square(2).taking(100)
    assert square(2) != square(3)
    assert total({"squares": [square(2)]}) != total({"squares": [square(3)]})


def test_what_is_missing_is_told_without_computing(value, tmp_path):
    value(square(2))
    task = total({"squares": [square(2), square(5)]})
    CALLS.clear()
    assert set(Executor(Cache(tmp_path), workers=0).missing([task])) == {task, square(5)}
    assert CALLS == []
