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
    """Minimises the sum of the ages of the moved stages (equation 6), and then the cost."""
    return MilpPlanner(options, Objective.MOVES, Objective.COST)
