"""CostM: the cheapest plan (equation 4)."""

from controller.placement.milp.objectives import Goal
from controller.placement.milp.planner import Planner
from controller.placement.registry import Algorithm, SolverOptions


def build(options: SolverOptions) -> Algorithm:
    return Planner(options, Goal.COST)
