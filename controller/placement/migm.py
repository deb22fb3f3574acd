"""MigM: the plan that moves the least age (equation 6); ties go to lower cost."""

from controller.placement.milp.objectives import Goal
from controller.placement.milp.planner import Planner
from controller.placement.registry import Algorithm, SolverOptions


def build(options: SolverOptions) -> Algorithm:
    return Planner(options, Goal.MOVES, Goal.COST)
