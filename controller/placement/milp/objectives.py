"""What the MILPs minimise, as measured on a plan."""

import math
from enum import Enum, auto

from controller.placement.evaluator import Evaluation
from controller.placement.plan import Plan
from topologies.scenario.schema import Scenario
from topologies.workload import Demand


class Goal(Enum):
    REJECTIONS = auto()
    COST = auto()  # equation 4
    LINKS = auto()  # equation 5
    MOVES = auto()  # equation 6


def grain(scenario: Scenario, goal: Goal) -> float:
    """Every plan's score is a multiple of this; 0 if there is no such step worth using."""
    if goal is Goal.LINKS:
        rates_mbps = [service.rate_mbps for service in scenario.services.values()]
        return 0 if any(rate % 1 for rate in rates_mbps) else math.gcd(*map(int, rates_mbps))
    return 0 if goal is Goal.COST else 1


def rejection_weight(demand: Demand, age: int) -> int:
    """Losing one of last slot's users outweighs turning away all the others."""
    return len(demand.users) + 1 if age else 1


def measure(
    demand: Demand, previous: Plan, plan: Plan, evaluation: Evaluation
) -> dict[Goal, float]:
    ages = (previous.next_age(rejection.user) for rejection in plan.rejections)
    return {
        Goal.REJECTIONS: sum(rejection_weight(demand, age) for age in ages),
        Goal.COST: evaluation.cost,
        Goal.LINKS: evaluation.link_mbps,
        Goal.MOVES: sum(previous.next_age(move.user) for move in evaluation.moves),
    }
