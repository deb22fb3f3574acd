"""The same working model through four engines: our branch and bound, HiGHS, SCIP and CP-SAT.

Run from the repository's root, on a quiet machine, after `pip install ortools`:
python -m benchmarks.milp_engines [--seed 1] [--slots 6,9,12,15,18] [--time-limit 10]
"""

import argparse
import math
import statistics
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import pyscipopt
from ortools.linear_solver.python import model_builder

from benchmarks.harness import Row, report
from controller.placement.milp.formulation.model import WorkingModel
from controller.placement.milp.lexicographic import LexicographicOptimiser
from controller.placement.milp.objectives import Objective, objective_step
from controller.placement.milp.problem import Problem
from controller.placement.milp.solver.branch_and_bound import BranchAndBound
from controller.placement.milp.solver.program import OutOfTimeError, merged
from controller.placement.milp.solver.pulp_backend import PulpSolver
from controller.placement.registry import load_algorithm
from tests.builders import run_slots
from topologies.scenario.loader import load_scenario

_OBJECTIVES = {"costm": Objective.COST, "linkm": Objective.LINKS, "migm": Objective.MOVES}
_COST_GAP = 9e-4
_SHIFT_S = 0.1  # of the shifted geometric mean, so that the quickest solves do not decide it
_FACTOR = 1.5  # a library that is at most this much slower should replace our search


class Task(NamedTuple):
    """Minimise `objective`, which is at most `limit`, until no solution is a `step` better."""

    model: WorkingModel
    objective: Objective
    limit: float
    step: float
    seconds: float

    @property
    def costs(self) -> dict[int, float]:
        return merged(self.model.objectives[self.objective])


def own_search(task: Task) -> float:
    """Like the other engines, it returns its lower bound, or infinity once it has finished."""
    search, costs = BranchAndBound(task.limit + 1e-3), task.costs
    terms = task.model.perturbed_objective(task.objective)
    with suppress(OutOfTimeError):
        for values in search.solutions(task.model.program, terms, time.monotonic() + task.seconds):
            value = sum(values[variable] * cost for variable, cost in costs.items())
            search.cutoff = min(search.cutoff, value - task.step)
        return math.inf
    return search.bound


def highs(task: Task) -> float:
    program, costs = task.model.program, task.costs
    program.linearise_disjunctive_bounds()
    deadline_s = time.monotonic() + task.seconds / 0.9  # the solver gets 90% of it
    gap = task.step / max(task.limit, 1) if task.objective is Objective.COST else 0.0
    outcome = PulpSolver("highs").minimise(program, list(costs.items()), deadline_s, gap)
    if outcome.values is None:
        return outcome.bound
    value = sum(outcome.values[variable] * cost for variable, cost in costs.items())
    return math.inf if outcome.bound >= value - task.step else outcome.bound


def scip(task: Task) -> float:
    """With the model's branching priorities."""
    program, model = task.model.program, pyscipopt.Model()
    program.linearise_disjunctive_bounds()
    model.hideOutput()
    variables = []
    for upper, is_integer, priority in zip(
        program.upper_bounds, program.is_integer, program.priorities, strict=True
    ):
        variables.append(model.addVar(vtype="I" if is_integer else "C", ub=min(upper, 1e20)))
        model.chgVarBranchPriority(variables[-1], -priority)

    def expression(terms: dict[int, float]) -> pyscipopt.Expr:
        return pyscipopt.quicksum(c * variables[number] for number, c in terms.items())

    for row in program.rows:
        left = expression(row.terms)
        model.addCons(left == row.limit if row.is_equation else left <= row.limit)
    model.setObjective(expression(task.costs))
    model.setParams({"limits/time": task.seconds, "limits/absgap": task.step})
    model.optimize()
    return model.getDualbound() if model.getStatus() == "timelimit" else math.inf


def cp_sat(task: Task) -> float:
    """CP-SAT has only integers, so it takes each real variable in thousandths."""
    program, model = task.model.program, model_builder.Model()
    program.linearise_disjunctive_bounds()
    variables = [
        model.new_var(0, min(upper, 10_000), is_integer, None)
        for upper, is_integer in zip(program.upper_bounds, program.is_integer, strict=True)
    ]

    def expression(terms: dict[int, float]) -> model_builder.LinearExpr:
        used = [variables[number] for number in terms]
        return model_builder.LinearExpr.weighted_sum(used, list(terms.values()))

    for row in program.rows:
        lowest = row.limit if row.is_equation else -math.inf
        model.add_linear_constraint(expression(row.terms), lowest, row.limit)
    model.minimize(expression(task.costs))
    solver = model_builder.Solver("sat")
    solver.set_time_limit_in_seconds(task.seconds)
    solver.set_solver_specific_parameters(
        f"num_workers:1 linearization_level:2 mip_var_scaling:1000 absolute_gap_limit:{task.step}"
    )
    status = solver.solve(model).name
    if status in ("OPTIMAL", "INFEASIBLE"):
        return math.inf
    return solver.best_objective_bound if status == "FEASIBLE" else -math.inf


_ENGINES: dict[str, Callable[[Task], float]] = {
    "ours": own_search,
    "HiGHS": highs,
    "SCIP": scip,
    "CP-SAT": cp_sat,
}


def time_engines(
    optimiser: LexicographicOptimiser, objective: Objective, step: float, seconds: float
) -> dict[str, float]:
    """Each engine's time on the relaxation at which a whole search ends, or `seconds` at most."""
    limit, times_s = optimiser.best.scores[objective], {}
    optimiser.minimise(objective, time.monotonic() + seconds)
    for name, engine in _ENGINES.items():
        model = optimiser.relaxation(objective, limit, math.inf)
        model.program.at_most(model.objectives[objective], limit + 1e-6)
        started_s = time.monotonic()
        task = Task(model, objective, limit, 0.999 * step or _COST_GAP * limit, seconds)
        is_finished = engine(task) == math.inf
        times_s[name] = min(seconds, time.monotonic() - started_s) if is_finished else seconds
    return times_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--slots", default="6,9,12,15,18")
    parser.add_argument("--time-limit", type=float, default=10)
    arguments = parser.parse_args()
    scenario, seconds = load_scenario("paper"), arguments.time_limit
    history = list(run_slots(scenario, load_algorithm("migh"), arguments.seed))
    runs = []
    for algorithm, objective in _OBJECTIVES.items():
        for slot in map(int, arguments.slots.split(",")):
            before, now = history[slot - 2 : slot]
            problem = Problem(now.network, now.demand, before.plan)
            objectives = Objective.REJECTIONS, objective
            optimiser = LexicographicOptimiser(
                problem, PulpSolver("highs"), objectives, now.plan, math.inf
            )
            step = objective_step(scenario, objective)
            runs.append(time_engines(optimiser, objective, step, seconds))
            times = ", ".join(f"{name} {time_s:.2f} s" for name, time_s in runs[-1].items())
            print(f"{algorithm}, slot {slot}: {times}", flush=True)
    mean_s = {
        name: statistics.geometric_mean(run[name] + _SHIFT_S for run in runs) - _SHIFT_S
        for name in _ENGINES
    }
    rows = []
    for name in _ENGINES:
        finished = sum(run[name] < seconds for run in runs)
        rows.append(
            Row(f"{name}: finished, mean", f"{finished} of {len(runs)}, {mean_s[name]:.2f} s")
        )
        if name != "ours":
            ratio = mean_s[name] / mean_s["ours"]
            rows.append(
                Row(f"{name}: against ours", f"{ratio:.1f}", f"> {_FACTOR}", ratio > _FACTOR)
            )
    return report(rows)


if __name__ == "__main__":
    sys.exit(main())
