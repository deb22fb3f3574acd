"""Simulated annealing alone, whose faults the exact search would hide by making up for them."""

import math
from itertools import pairwise

import pytest

from controller.placement.migh.planner import place
from controller.placement.milp.annealing.search import SimulatedAnnealing
from controller.placement.milp.candidate_routes import all_routes
from controller.placement.milp.decoding.instance_packing import pack_instances
from controller.placement.milp.decoding.instance_sizing import size_instances
from controller.placement.milp.decoding.user_placements import placements_of
from controller.placement.milp.objectives import Objective
from controller.placement.milp.problem import Problem
from controller.placement.milp.solver.pulp_backend import PulpSolver
from tests.builders import run_slots
from tests.controller.placement.milp.oracle import scores
from topologies.scenario.loader import load_scenario


@pytest.fixture(scope="module")
def slot_with_moves():
    """The first slot of the paper's scenario in which MigH moves anyone, and MigH's plan."""
    for before, outcome in pairwise(run_slots(load_scenario("paper"), place, 1)):
        if outcome.evaluation.moves:
            return Problem(outcome.network, outcome.demand, before.plan), outcome.plan
    pytest.fail("MigH moved nobody")


def run(problem, plan, cutoff, deadline_s):
    annealing = SimulatedAnnealing(
        problem, all_routes(problem, math.inf), placements_of(problem, plan)
    )
    return annealing.run(0, cutoff, deadline_s)


def test_one_run_gives_a_valid_plan_that_moves_less_than_migh(slot_with_moves):
    problem, start = slot_with_moves
    slot = problem.network, problem.demand, problem.previous
    before = scores(*slot, start)
    placements = run(problem, start, before[Objective.MOVES] - 1, math.inf)
    after = scores(
        *slot,
        pack_instances(
            problem, placements, size_instances(problem, placements, PulpSolver("highs"), math.inf)
        ),
    )
    assert after[Objective.REJECTIONS] == before[Objective.REJECTIONS]
    assert (
        after[Objective.MOVES]
        == sum(placement.age_moved for placement in placements)
        < before[Objective.MOVES]
    )


def test_a_run_stops_at_its_deadline(slot_with_moves):
    assert run(*slot_with_moves, math.inf, deadline_s=0) is None
