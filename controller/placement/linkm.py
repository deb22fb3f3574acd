"""LinkM: the plan that loads the links least (equation 5); ties go to lower cost."""

from controller.placement.milp.objectives import Goal
from controller.placement.milp.planner import Planner
from controller.placement.registry import Algorithm, SolverOptions


def build(options: SolverOptions) -> Algorithm:
    return Planner(options, Goal.LINKS, Goal.COST)
