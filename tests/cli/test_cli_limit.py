"""`lmutau limit`."""

import argparse
import json

import numpy as np
import pytest

from analysis_utils.cli import limit
from analysis_utils.errors import InputError
from analysis_utils.statistics import RULES


def run_limit(line):
    parser = argparse.ArgumentParser()
    limit.add_arguments(parser)
    return limit.run(parser.parse_args(line.split()))


@pytest.mark.parametrize("rule", RULES)
def test_command_prints_json(rule, capsys):
    assert run_limit(f"--signal 28 --background 16 --coupling 0.5 --rule {rule} --json") == 0
    result = json.loads(capsys.readouterr().out)
    assert result["g_limit"] == pytest.approx(0.5 * np.sqrt(result["s95"] / 28))
    run_limit(f"--signal 0 --background 0 --rule {rule} --json")
    assert json.loads(capsys.readouterr().out)["g_limit"] is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--signal -1", "signal"),
        ("--signal nan", "signal"),
        ("--background -1", "background"),
        ("--background inf", "background"),
        ("--coupling 0", "coupling"),
        ("--rule bayes", "bayes"),
        ("--background-uncertainty -0.1", "uncertainty"),
        ("--background-uncertainty 10", "--background-uncertainty is a fraction"),
    ],
)
def test_command_names_what_is_wrong(options, cause):
    with pytest.raises(InputError, match=cause):
        run_limit(f"--signal 1 --background 1 {options}")
