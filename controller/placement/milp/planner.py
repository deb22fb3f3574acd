"""A MILP as an algorithm: MigH's plan first, then each goal in turn within the time limit."""

import time
from dataclasses import replace

from controller.placement.algorithm import SolverOptions
from controller.placement.migh import planner as migh
from controller.placement.milp.candidate_routes import require_tractable
from controller.placement.milp.decoding.rejection_reasons import explain_rejections
from controller.placement.milp.lexicographic import Descent
from controller.placement.milp.objectives import Goal
from controller.placement.milp.problem import Problem
from controller.placement.milp.solver.program import OutOfTimeError
from controller.placement.milp.solver.pulp_backend import Solver
from controller.placement.plan import Plan
from topologies.network import Network
from topologies.workload import Demand

_ADMISSION_SHARE = 0.6  # of a slot's time at most, so that an overloaded slot is optimised too


class Planner:
    def __init__(self, options: SolverOptions, *objectives: Goal) -> None:
        self._solver = Solver(options.solver)
        self._time_limit_s = options.time_limit_s
        self._goals = (Goal.REJECTIONS, *objectives)

    def __call__(self, network: Network, demand: Demand, previous: Plan, /) -> Plan:
        deadline_s = time.monotonic() + 0.97 * self._time_limit_s
        require_tractable(network)
        problem = Problem(network, demand, previous)
        start = migh.place(network, demand, previous)
        try:
            descent = Descent(problem, self._solver, self._goals, start, deadline_s)
        except OutOfTimeError:
            return start
        for goal in self._goals:
            now_s = time.monotonic()
            share = _ADMISSION_SHARE if goal is Goal.REJECTIONS else 1.0
            descent.minimise(goal, now_s + share * (deadline_s - now_s))
        plan = descent.best.plan
        if plan is not start:
            plan = explain_rejections(problem, plan)
        first = self._goals[1]
        has_bound = descent.is_whole or descent.is_proven(first)
        if not has_bound or not descent.is_proven(Goal.REJECTIONS):
            return plan
        status = "optimal" if all(map(descent.is_proven, self._goals)) else "feasible"
        return replace(plan, status=status, gap=descent.gap(first))
