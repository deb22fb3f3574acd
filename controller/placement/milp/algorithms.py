"""CostM, LinkM and MigM: one MILP with three different objectives."""

from controller.placement.algorithm import Algorithm, SolverOptions
from controller.placement.milp.objectives import Goal
from controller.placement.milp.planner import Planner


def costm(options: SolverOptions) -> Algorithm:
    """The cheapest plan (equation 4)."""
    return Planner(options, Goal.COST)


def linkm(options: SolverOptions) -> Algorithm:
    """The plan that loads the links least (equation 5); ties go to lower cost."""
    return Planner(options, Goal.LINKS, Goal.COST)


def migm(options: SolverOptions) -> Algorithm:
    """The plan that moves the least age (equation 6); ties go to lower cost."""
    return Planner(options, Goal.MOVES, Goal.COST)
