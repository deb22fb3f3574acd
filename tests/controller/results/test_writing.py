"""What is written to a result file, and how."""

import json

import pytest

from controller.results.writing import write_atomically
from tests.builders import line_scenario, planned_result, user


def test_a_plan_has_a_null_gap_and_no_measurements():
    slot = json.loads(planned_result(line_scenario(user("u"))).to_json())["slots"][0]
    assert slot["gap"] is None
    assert "emulation" not in slot
    assert "measured" not in slot["users"][0]


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    write_atomically(tmp_path / "f", "old")
    with pytest.raises(UnicodeEncodeError):
        write_atomically(tmp_path / "f", "new \ud800")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
