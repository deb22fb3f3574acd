"""CostM, LinkM and MigM: one MILP with three objectives. It starts from MigH's plan."""

import time
from dataclasses import replace

from controller.placement.algorithm import Algorithm, SolverOptions
from controller.placement.migh.planner import place
from controller.placement.milp.candidate_routes import require_tractable
from controller.placement.milp.decoding.instance_packing import explain_rejections
from controller.placement.milp.lexicographic import LexicographicOptimiser
from controller.placement.milp.objectives import Objective
from controller.placement.milp.problem import Problem
from controller.placement.milp.solver.program import OutOfTimeError
from controller.placement.milp.solver.pulp_backend import PulpSolver
from controller.placement.plan import Plan
from topologies.network import Network
from topologies.workload import Demand

_ADMISSION_SHARE = 0.6  # of a slot's time at most, so that an overloaded slot is optimised too


class MilpPlanner:
    """Plans one slot per call: it minimises rejections first, then `objectives` in order."""

    def __init__(self, options: SolverOptions, *objectives: Objective) -> None:
        self._solver = PulpSolver(options.solver)
        self._time_limit_s = options.time_limit_s
        self._objectives = (Objective.REJECTIONS, *objectives)

    def __call__(self, network: Network, demand: Demand, previous: Plan, /) -> Plan:
        deadline_s = time.monotonic() + 0.97 * self._time_limit_s
        require_tractable(network)
        problem = Problem(network, demand, previous)
        start = place(network, demand, previous)  # MigH's plan
        try:
            optimiser = LexicographicOptimiser(
                problem, self._solver, self._objectives, start, deadline_s
            )
        except OutOfTimeError:
            return start
        for objective in self._objectives:
            now_s = time.monotonic()
            share = _ADMISSION_SHARE if objective is Objective.REJECTIONS else 1.0
            optimiser.minimise(objective, now_s + share * (deadline_s - now_s))
        plan = optimiser.best.plan
        if plan is not start:
            plan = explain_rejections(problem, plan)
        main_objective = self._objectives[1]
        has_bound = optimiser.has_all_routes or optimiser.is_proven(main_objective)
        if not has_bound or not optimiser.is_proven(Objective.REJECTIONS):
            return plan
        status = "optimal" if all(map(optimiser.is_proven, self._objectives)) else "feasible"
        return replace(plan, status=status, gap=optimiser.gap(main_objective))


def costm(options: SolverOptions) -> Algorithm:
    """The cheapest plan (equation 4)."""
    return MilpPlanner(options, Objective.COST)


def linkm(options: SolverOptions) -> Algorithm:
    """The plan that loads the links least (equation 5); ties go to lower cost."""
    return MilpPlanner(options, Objective.LINKS, Objective.COST)


def migm(options: SolverOptions) -> Algorithm:
    """Minimises the sum of the ages of the moved stages (equation 6), and then the cost."""
    return MilpPlanner(options, Objective.MOVES, Objective.COST)
