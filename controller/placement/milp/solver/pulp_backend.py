"""Solves a whole program with any solver that PuLP finds, and reports the proven bound."""

import math
import time
from collections.abc import Iterator

from controller.placement.milp.solver.program import MixedIntegerProgram, Terms, merged
from controller.placement.milp.solver.pulp_solve import PulpOutcome, find_solver, solve
from controller.placement.milp.solver.solver_process import SolverProcess


class PulpSolver:
    """The solver that `--solver` names. Any but HiGHS runs in a process of its own."""

    def __init__(self, name: str) -> None:
        """Raises `InputError` unless PuLP can run the solver here."""
        self._process = None if name.casefold() == "highs" else SolverProcess(name)
        self.name = self._process.name if self._process else find_solver(name)

    def minimise(
        self, program: MixedIntegerProgram, objective: Terms, deadline_s: float, gap: float = 0.0
    ) -> PulpOutcome:
        """Solves to a relative `gap`. Disjunctive bounds must have been linearised before."""
        if self._process:
            return self._process.solve(program, merged(objective), deadline_s, gap)
        return solve(self.name, program, merged(objective), deadline_s - time.monotonic(), gap)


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
