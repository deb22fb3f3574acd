"""The slot loop: each slot's demand is placed, checked and evaluated in turn."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from controller.placement.algorithm import Algorithm
from controller.placement.checker import require_valid
from controller.placement.evaluator import Evaluation
from controller.placement.plan import Plan
from topologies.gc_tuning import fewer_gc_passes
from topologies.network import Network, networks
from topologies.scenario.schema import Scenario
from topologies.workload import Demand, demands


@dataclass(frozen=True)
class BudgetCorrection:
    """How the simulated delay model found a slot's plan."""

    budgets_ms: dict[str, float]
    """What the algorithm saw, by service."""
    rounds: int
    simulations: int
    out_of_time: bool


@dataclass(frozen=True)
class SlotOutcome:
    """A slot whose plan has passed the checker."""

    network: Network
    demand: Demand
    plan: Plan
    evaluation: Evaluation
    solve_s: float
    correction: BudgetCorrection | None = None


def run_slots(
    scenario: Scenario, place: Algorithm, seed: int, *, formula_budgets: bool = True
) -> Iterator[SlotOutcome]:
    """Plans a slot only when it is asked for. A faulty plan raises `BrokenPlanError`."""
    previous = Plan()
    for demand, network in zip(demands(scenario, seed), networks(scenario), strict=False):
        with fewer_gc_passes():
            started_s = time.perf_counter()
            plan = place(network, demand, previous)
            solve_s = time.perf_counter() - started_s
            evaluation = require_valid(
                network, demand, plan, previous, formula_budgets=formula_budgets
            )
        yield SlotOutcome(network, demand, plan, evaluation, solve_s)
        previous = plan
