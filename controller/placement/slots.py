"""Places one slot after the other: each plan is timed, checked and evaluated."""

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


class SlotPlanner:
    """Call it with each slot in order. A faulty plan raises `BrokenPlanError`."""

    def __init__(self, place: Algorithm, *, formula_budgets: bool = True) -> None:
        self._place, self._formula_budgets = place, formula_budgets
        self._previous = Plan()

    @fewer_gc_passes()
    def __call__(self, network: Network, demand: Demand) -> SlotOutcome:
        started_s = time.perf_counter()
        plan = self._place(network, demand, self._previous)
        solve_s = time.perf_counter() - started_s
        evaluation = require_valid(
            network, demand, plan, self._previous, formula_budgets=self._formula_budgets
        )
        self._previous = plan
        return SlotOutcome(network, demand, plan, evaluation, solve_s)


def slot_inputs(scenario: Scenario, seed: int) -> Iterator[tuple[Network, Demand]]:
    for demand, network in zip(demands(scenario, seed), networks(scenario), strict=False):
        yield network, demand
