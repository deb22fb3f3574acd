"""Random arrivals and listed users, slot by slot."""

import math
from itertools import pairwise

from tests.builders import line_scenario, user
from topologies.scenario.loader import load_scenario
from topologies.workload import User, demands

PAPER = load_scenario("paper")


def test_arrivals_take_the_services_in_turn():
    slots = list(demands(PAPER, 1))
    assert [len(demand.users) for demand in slots] == list(range(5, 91, 5))
    assert [u.service for u in slots[-1].users] == ["webcasting", "see-through", "ima"] * 30


def test_a_seed_fixes_the_workload_whatever_its_length():
    # Python's Random(1) begins 0.134364244, 0.847433737.
    assert next(demands(PAPER, 1)).users[0] == User("ue1", "webcasting", (268.728, 1694.867))
    assert list(demands(PAPER.with_slots(20), 1))[:18] == list(demands(PAPER, 1))
    assert next(demands(PAPER, 2)) != next(demands(PAPER, 1))


def test_users_move_at_their_speed():
    scenario = line_scenario(workload={"area_m": [1e9, 1e9], "slots": 6})
    steps_m = {
        round(math.dist(old.position_m, new.position_m), 1)
        for before, after in pairwise(demands(scenario, 1))
        for old, new in zip(before.users, after.users, strict=False)
    }
    assert steps_m == {83.3, 416.7, 833.3}


def test_users_reflect_into_an_area_smaller_than_their_step():
    scenario = line_scenario(workload={"area_m": [50, 20]})
    positions = [u.position_m for demand in demands(scenario, 1) for u in demand.users]
    assert all(0 < x < 50 and 0 < y < 20 for x, y in positions)


def test_listed_users_come_and_go():
    scenario = line_scenario(user("a", last_slot=2), user("b", first_slot=2), slots=3)
    assert [[u.id for u in d.users] for d in demands(scenario, 1)] == [["a"], ["a", "b"], ["b"]]
