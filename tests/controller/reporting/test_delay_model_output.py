"""What the commands print about the delay model."""

import pytest

from tests.builders import ctl

pytestmark = pytest.mark.slow


def test_the_formula_is_named_and_has_a_gap_column():
    printed = ctl("plan", "--slots", 1).stdout
    heading, header = printed.splitlines()[:2]
    assert heading.endswith("formula delay model")
    assert header.endswith("gap")
    assert "Simulated delay model" not in printed


def test_a_milp_has_rounds_and_neither_gap_nor_optimum():
    printed = ctl("plan", "--algo", "costm", "--slots", 1, "--delay-model", "simulated").stdout
    assert printed.splitlines()[1].endswith("rounds")
    assert "gap" not in printed
    assert "optimal" not in printed


@pytest.mark.parametrize("command", ["plan", "simulate"])
def test_the_simulated_model_is_explained_with_its_share_and_time_limit(command, tmp_path):
    options = "--delay-model", "simulated", "--on-time", 0.995, "--time-limit", 1e-9
    printed = ctl(command, "--slots", 2, *options, "--out", tmp_path).stdout
    assert printed.splitlines()[0].endswith("simulated delay model")
    assert "if 99.5% of a user's frames are on time" in printed
    assert "may exceed the budget" in printed
    assert "In slot 2, see-through was planned with" in printed
    assert "The time limit ended the search in" in printed
    assert "from slot 1 on depend on the machine's speed" in printed
