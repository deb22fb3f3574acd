"""One solve through PuLP 3 or 4, with what differs between the solvers."""

import inspect
import math
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pulp

from controller.placement.algorithm import SolverError
from controller.placement.milp.solver.program import MixedIntegerProgram, OutOfTimeError, check_time
from topologies.errors import InputError

FAMILIES = {
    "highs": ("HiGHS",),
    "cbc": ("COIN_CMD", "PULP_CBC_CMD"),
    "glpk": ("GLPK_CMD",),
    "scip": ("SCIP_PY", "SCIP_CMD"),
    "gurobi": ("GUROBI", "GUROBI_CMD"),
    "cplex": ("CPLEX_PY", "CPLEX_CMD"),
}
"""PuLP's names for each solver, in order of preference."""

_HOW_TO_INSTALL = {
    "cbc": "pip install 'pulp[cbc]'",
    "glpk": "apt-get install glpk-utils",
    "scip": "pip install pyscipopt",
    "gurobi": "pip install gurobipy",
    "cplex": "pip install cplex",
}
_DUAL_BOUNDS: dict[str, Callable[[Any], float]] = {
    "HiGHS": lambda model: model.getInfo().mip_dual_bound,
    "SCIP_PY": lambda model: model.getDualbound(),
    "GUROBI": lambda model: model.ObjBound,
    "CPLEX_PY": lambda model: model.solution.MIP.get_best_objective(),
}
"""PuLP does not report the bound of an unfinished search, but these solvers' own models do."""
_USUAL_GAP = 1e-4  # taken for a solver whose gap PuLP cannot set
_INFINITE = 1e19  # solvers write infinity as 1e20 or more


@dataclass(frozen=True)
class PulpOutcome:
    """A solution, if one was found, and a proven lower `bound`.

    The bound is infinite if there is no solution, and minus infinity if nothing is proven.
    """

    values: list[float] | None
    bound: float


def find_solver(name: str) -> str:
    """PuLP's name for a solver. Raises `InputError` unless it can run here."""
    family = name.casefold()
    wanted = [each.casefold() for each in FAMILIES.get(family, (name,))]
    known = [each for each in pulp.listSolvers() if each.casefold() in wanted]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for each in sorted(known, key=lambda each: wanted.index(each.casefold())):
            if pulp.getSolver(each, msg=False).available():
                return str(each)
        # PuLP gives a licence error as a warning.
        if reasons := [str(w.message).rstrip(".") for w in caught if w.category is UserWarning]:
            raise SolverError(name, reasons[0])
        fix = f"Solvers found here: {', '.join(pulp.listSolvers(onlyAvailable=True))}."
    if family in _HOW_TO_INSTALL:
        fix = f"Install it with: {_HOW_TO_INSTALL[family]}. {fix}"
    cause = "is not installed" if known else "is unknown to PuLP"
    raise InputError(f"the solver {name!r} {cause}", fix, place="--solver")


def solve(
    name: str, program: MixedIntegerProgram, costs: dict[int, float], seconds: float, gap: float
) -> PulpOutcome:
    """Minimises to a relative `gap` within about `seconds`, on one thread."""
    deadline_s = time.monotonic() + seconds
    problem, variables = _to_pulp(program, costs, deadline_s)
    # Writing the model and reading the answer are outside the solver's own clock.
    limit_s = 0.9 * (deadline_s - (started_s := time.monotonic()))
    if limit_s <= 0:
        raise OutOfTimeError
    options, gap = _options(name, limit_s, gap)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            solver = getattr(pulp, name)(msg=False, **options)  # Gurobi's model ends with it
            stats = problem.solve(solver)
        except Exception as error:  # each solver's library has error classes of its own
            raise SolverError(name, str(error) or type(error).__name__) from error
    if isinstance(stats, int):  # PuLP 3
        is_optimal = problem.sol_status == pulp.LpSolutionOptimal
        is_infeasible = stats == pulp.LpStatusInfeasible
    else:
        is_optimal = stats.status.name in ("Optimal", "GapLimit")
        is_infeasible = stats.status.name == "Infeasible"
    # Some solvers call a run that met its time limit optimal or infeasible. CPLEX may stop early.
    in_time = time.monotonic() - started_s < 0.95 * options["timeLimit"]
    if is_infeasible and in_time:
        return PulpOutcome(None, math.inf)
    bound = _dual_bound(name, problem) if any(program.is_integer) else -math.inf
    # No status is trusted for this: PuLP 3 says that Gurobi's best solution at the limit is none.
    values = [variable.varValue or 0.0 for variable in variables]
    if not program.is_solution(values):
        return PulpOutcome(None, bound)
    value = sum(values[variable] * cost for variable, cost in costs.items())
    if is_optimal and in_time:
        bound = max(bound, value - gap * abs(value))
    return PulpOutcome(values, min(bound, value))


def _options(name: str, limit_s: float, gap: float) -> tuple[dict[str, Any], float]:
    """The keyword arguments of the solver's class, and the gap at which it will really stop."""
    if name == "GUROBI":  # PuLP's class takes no thread count, and ignores a gap of 0
        return {"timeLimit": limit_s, "Threads": 1, "MIPGap": gap}, gap
    if name == "GLPK_CMD":  # it takes whole seconds, and always goes on to a gap of 0
        return {"timeLimit": max(1, int(limit_s))}, 0.0
    accepted = inspect.signature(getattr(pulp, name)).parameters
    options = {k: v for k, v in {"gapRel": gap, "threads": 1}.items() if k in accepted}
    return {"timeLimit": limit_s, **options}, options.get("gapRel", _USUAL_GAP)


def _dual_bound(name: str, problem: Any) -> float:
    if name in _DUAL_BOUNDS:
        with suppress(Exception):  # Gurobi and CPLEX raise their own error if they have none
            if abs(bound := _DUAL_BOUNDS[name](problem.solverModel)) < _INFINITE:
                return bound
    return -math.inf


def _to_pulp(
    program: MixedIntegerProgram, costs: dict[int, float], deadline_s: float
) -> tuple[Any, list[Any]]:
    problem = pulp.LpProblem("placement", pulp.LpMinimize)
    variables = [
        problem.add_variable(
            f"x{number:07}",
            0,
            None if upper == math.inf else upper,
            pulp.LpInteger if is_integer else pulp.LpContinuous,
        )
        for number, (upper, is_integer) in enumerate(
            zip(program.upper_bounds, program.is_integer, strict=True)
        )
    ]

    def expression(terms: dict[int, float]) -> Any:
        pairs = [(variables[number], c) for number, c in (terms or {0: 0.0}).items()]
        return getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)(pairs)

    problem += expression(costs)
    for row in program.rows:
        check_time(deadline_s)
        left = expression(row.terms)
        problem += left == row.limit if row.is_equation else left <= row.limit
    return problem, variables
