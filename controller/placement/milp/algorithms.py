"""CostM, LinkM and MigM: one MILP with three different objectives."""

from controller.placement.algorithm import Algorithm, SolverOptions
from controller.placement.milp.objectives import Objective
from controller.placement.milp.planner import MilpPlanner


def costm(options: SolverOptions) -> Algorithm:
    """The cheapest plan (equation 4)."""
    return MilpPlanner(options, Objective.COST)


def linkm(options: SolverOptions) -> Algorithm:
    """The plan that loads the links least (equation 5); ties go to lower cost."""
    return MilpPlanner(options, Objective.LINKS, Objective.COST)


def migm(options: SolverOptions) -> Algorithm:
    """The plan that moves the least age (equation 6); ties go to lower cost."""
    return MilpPlanner(options, Objective.MOVES, Objective.COST)
