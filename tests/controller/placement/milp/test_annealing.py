"""The local search alone, whose faults the exact search would hide by making up for them."""

import math
from itertools import pairwise

import pytest

from controller.placement.migh import planner as migh
from controller.placement.milp.annealing.search import Annealing
from controller.placement.milp.candidate_routes import whole_menu
from controller.placement.milp.decoding.assignments import seats_of
from controller.placement.milp.decoding.instance_packing import pack
from controller.placement.milp.decoding.instance_sizing import size
from controller.placement.milp.objectives import Goal
from controller.placement.milp.problem import Problem
from controller.placement.milp.solver.pulp_backend import Solver
from controller.slots import run_slots
from tests.controller.placement.milp.oracle import scores
from topologies.scenario.loader import load_scenario


@pytest.fixture(scope="module")
def crowded():
    """The first slot of the paper's scenario in which MigH moves anyone, and MigH's plan."""
    for before, outcome in pairwise(run_slots(load_scenario("paper"), migh.place, 1)):
        if outcome.evaluation.moves:
            return Problem(outcome.network, outcome.demand, before.plan), outcome.plan
    pytest.fail("MigH moved nobody")


def cool(problem, plan, cutoff, deadline_s):
    annealing = Annealing(problem, whole_menu(problem, math.inf), seats_of(problem, plan))
    return annealing.cool(0, cutoff, deadline_s)


def test_one_cooling_gives_a_valid_plan_that_moves_less_than_migh(crowded):
    problem, start = crowded
    slot = problem.network, problem.demand, problem.previous
    before = scores(*slot, start)
    seats = cool(problem, start, before[Goal.MOVES] - 1, math.inf)
    after = scores(*slot, pack(problem, seats, size(problem, seats, Solver("highs"), math.inf)))
    assert after[Goal.REJECTIONS] == before[Goal.REJECTIONS]
    assert after[Goal.MOVES] == sum(seat.age_moved for seat in seats) < before[Goal.MOVES]


def test_a_cooling_stops_at_its_deadline(crowded):
    assert cool(*crowded, math.inf, deadline_s=0) is None
