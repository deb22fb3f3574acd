"""The small traces of tests/topologies/cases, each with its right answer."""

from pathlib import Path

import pytest

from tests.in_process import ctl
from tests.topologies.scenario.traces.slot_users import positions
from topologies.scenario.loader import load_scenario

CASES = Path(__file__).parents[2] / "cases"


def slots_of(case):
    return positions(load_scenario(CASES / f"{case}.yaml"))


@pytest.mark.parametrize(
    ("case", "users", "said"),
    [
        ("nbsp-id", [["Blue van"]] * 3, ""),
        ("one-device", [["user1"]] * 2, "all rows are one user"),
        ("dotted-time", [["bus"]] * 2, ""),
        (
            "same-second",
            [["bus"]] * 2,
            "same user and time as an earlier row, which is kept: line 3",
        ),
        ("newest-first", [["cab"]] * 3, "they were sorted"),
        ("spaces-header", [["cab"]] * 3, "not read: 'fare'"),
        ("no-header", [["7"]] * 3, "{id: 1, time: 2, longitude: 3, latitude: 4}"),
        ("taxi-point", [["7"], ["7", "8"]], "the latitude is taken to come first"),
        ("bonn", [["0", "1"]] * 4, "2 nodes in 2D"),
        ("ns2", [["0"]] * 4, "ends, at 90 s"),
        ("walk", [["walk"]] * 2, ""),
    ],
)
def test_a_case_has_its_users_and_is_planned(case, users, said, tmp_path):
    done = ctl("plan", CASES / f"{case}.yaml", "--out", tmp_path)
    assert (done.returncode, said in done.stderr) == (0, True)
    assert [sorted(slot) for slot in slots_of(case)] == users


@pytest.mark.parametrize("case", ["ns2", "bonn"])
def test_a_node_follows_its_waypoints(case):
    path = [slot["0"] for slot in slots_of(case)]
    assert path == [(400, 500), (700, 500), (1000, 500), (1000, 800)]


@pytest.mark.parametrize(
    ("case", "user", "move"),
    [("taxi-point", "7", (0, 111)), ("no-header", "7", (79, 0)), ("newest-first", "cab", (0, 111))],
)
def test_a_user_moves_the_right_way(case, user, move):
    (x0, y0), (x1, y1) = (slot[user] for slot in slots_of(case)[:2])
    assert (x1 - x0, y1 - y0) == pytest.approx(move, abs=1)


def test_sessions_last_from_start_to_end():
    stays = load_scenario(CASES / "sessions-one-day.yaml").workload.trace_sample.stays
    minutes = [(stay.id, (stay.first_slot - 1) / 2, (stay.last_slot - 1) / 2) for stay in stays]
    assert minutes == [("aa", 0, 10), ("bb", 362, 366)]
