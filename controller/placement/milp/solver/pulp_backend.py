"""Solves a whole program with any solver that PuLP finds, and reports the proven bound."""

import inspect
import math
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pulp

from controller.placement.milp.solver.program import (
    MixedIntegerProgram,
    OutOfTimeError,
    Terms,
    check_time,
    merged,
)
from topologies.errors import InputError

_FAMILIES = {
    "cbc": ("COIN_CMD", "PULP_CBC_CMD"),
    "cplex": ("CPLEX_PY", "CPLEX_CMD"),
    "glpk": ("GLPK_CMD",),
    "gurobi": ("GUROBI", "GUROBI_CMD"),
    "scip": ("SCIP_PY", "SCIP_CMD"),
}
_USUAL_GAP = 1e-4  # taken for a solver whose gap PuLP cannot set


@dataclass(frozen=True)
class PulpOutcome:
    """A solution, if one was found, and a lower `bound`: minus infinity if the solver stopped."""

    values: list[float] | None
    bound: float


class PulpSolver:
    """The solver that `--solver` names, run on one thread."""

    def __init__(self, name: str) -> None:
        """Raises `InputError` unless PuLP can run the solver here."""
        wanted = [n.casefold() for n in _FAMILIES.get(name.casefold(), (name,))]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            known = [n for n in pulp.listSolvers() if n.casefold() in wanted]
            found = [n for n in known if pulp.getSolver(n, msg=False).available()]
            if not found:
                cause = "is not installed" if known else "is unknown to PuLP"
                fix = f"Solvers found here: {', '.join(pulp.listSolvers(onlyAvailable=True))}."
                raise InputError(f"the solver {name!r} {cause}", fix, place="--solver")
            self.name: str = min(found, key=lambda n: wanted.index(n.casefold()))
            self._class = type(pulp.getSolver(self.name, msg=False))

    def minimise(
        self, program: MixedIntegerProgram, objective: Terms, deadline_s: float, gap: float = 0.0
    ) -> PulpOutcome:
        """Solves to a relative `gap`. Disjunctive bounds must have been linearised before."""
        costs = merged(objective)
        problem, variables = _to_pulp(program, costs, deadline_s)
        # Writing the model and reading the answer are outside the solver's own clock.
        limit_s = 0.9 * (deadline_s - (started_s := time.monotonic()))
        if limit_s <= 0:
            raise OutOfTimeError
        accepted = inspect.signature(self._class).parameters
        options = {k: v for k, v in {"gapRel": gap, "threads": 1}.items() if k in accepted}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            try:
                stats = problem.solve(self._class(msg=False, timeLimit=limit_s, **options))
            except pulp.PulpSolverError as error:
                cause = f"the solver {self.name} failed ({error})"
                raise InputError(cause, "Try --solver highs.", place="--solver") from error
        if isinstance(stats, int):  # PuLP 3
            is_solved, is_infeasible = problem.sol_status > 0, stats == pulp.LpStatusInfeasible
            is_optimal = problem.sol_status == pulp.LpSolutionOptimal
        else:
            is_solved, is_infeasible = stats.has_solution, stats.status.name == "Infeasible"
            is_optimal = stats.status.name in ("Optimal", "GapLimit")
        # Some solvers call a run that met its time limit optimal or infeasible.
        in_time = time.monotonic() - started_s < limit_s
        values = [variable.varValue or 0.0 for variable in variables]
        if not is_solved or not _satisfies(program, values):
            return PulpOutcome(None, math.inf if is_infeasible and in_time else -math.inf)
        value = sum(values[variable] * cost for variable, cost in costs.items())
        slack = options.get("gapRel", _USUAL_GAP) * abs(value)
        return PulpOutcome(values, value - slack if is_optimal and in_time else -math.inf)


class PulpSearch:
    """The interface of `BranchAndBound` on a solver's own search: one solution for each program."""

    def __init__(self, solver: PulpSolver, cutoff: float, gap: float) -> None:
        self._solver, self._gap = solver, gap
        self.bound, self.cutoff = -math.inf, cutoff

    def solutions(
        self, program: MixedIntegerProgram, objective: Terms, deadline_s: float
    ) -> Iterator[list[float]]:
        program.linearise_disjunctive_bounds()
        program.at_most(objective, self.cutoff)
        outcome = self._solver.minimise(program, objective, deadline_s, self._gap)
        self.bound = max(self.bound, min(outcome.bound, self.cutoff))
        if outcome.values is not None:
            yield outcome.values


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


def _satisfies(program: MixedIntegerProgram, values: list[float]) -> bool:
    """Whether `values` is a solution. A solver that is stopped early may return one that is not."""
    variables = zip(values, program.is_integer, strict=True)
    if any(is_integer and abs(value - round(value)) > 1e-4 for value, is_integer in variables):
        return False
    for row in program.rows:
        over = sum(values[number] * c for number, c in row.terms.items()) - row.limit
        if (abs(over) if row.is_equation else over) > 1e-3 * max(1.0, abs(row.limit)):
            return False
    return True
