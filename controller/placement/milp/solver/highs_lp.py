"""A program's linear relaxation in HiGHS, solved by warm-started simplex with sifting.

Few of a model's routes ever matter, and each column slows each pivot. So HiGHS has only a working
set of columns. After each solve the others are priced, and enter if their reduced cost is negative.
This is column generation over a list of columns that is known in advance.
"""

import time
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from controller.placement.milp.solver.program import MixedIntegerProgram, Terms, check_time, merged

Vector = NDArray[np.float64]
_STATUS = highspy.HighsModelStatus
_FINAL_STATUSES = (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kObjectiveBound)
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # Devex: nothing to set up after a change of basis
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "primal_simplex_bound_perturbation_multiplier": 0.0,
}
_DUAL, _PRIMAL = 1, 4
_TOLERANCE = 1e-7
_COLUMNS_PER_ROUND = 20
_SOLVES_BETWEEN_DROPS = 50
_MAX_IDLE_SOLVES = 200
_SLICE_S = 0.5  # Python sees Ctrl-C only between calls


class NumericalError(Exception):
    """HiGHS could not solve a relaxation, even from scratch."""


class LpSolution(NamedTuple):
    """An optimum of the relaxation. Its basis fits only the working set of `columns_version`."""

    value: float
    values: Vector
    basis: highspy.HighsBasis
    columns_version: int


class LpRelaxation:
    """One program's linear relaxation, to be solved many times under different variable bounds."""

    def __init__(self, program: MixedIntegerProgram, objective: Terms, deadline_s: float) -> None:
        self._deadline_s = deadline_s
        size, rows = len(program.upper_bounds), program.rows
        self._costs = np.zeros(size)
        for variable, cost in merged(objective).items():
            self._costs[variable] = cost
        columns = np.array([variable for row in rows for variable in row.terms], dtype=np.intp)
        order = np.argsort(columns, kind="stable")
        self._columns = columns[order]
        self._rows = np.repeat(np.arange(len(rows)), [len(row.terms) for row in rows])[order]
        self._entries = np.array([a for row in rows for a in row.terms.values()], float)[order]
        self._lower, self._upper = np.zeros(size), np.array(program.upper_bounds, dtype=np.float64)
        self._is_sparse, self._in_working_set = np.zeros((2, size), dtype=np.bool_)
        self._is_sparse[program.sparse] = True
        self._working_set = np.zeros(0, dtype=np.intp)
        self._last_use = np.full(size, -np.inf)
        self._solves = self._version = 0
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        limits = np.array([row.limit for row in rows], dtype=np.float64)
        lower_limits = np.where([row.is_equation for row in rows], limits, -np.inf)
        none = np.zeros(0, dtype=np.int32)
        self._highs.addRows(len(rows), lower_limits, limits, 0, none, none, np.zeros(0))
        self._add_columns(np.arange(size))

    def solve(
        self, lower: Vector, upper: Vector, cutoff: float, warm_start: LpSolution | None
    ) -> LpSolution | None:
        """The optimum within these bounds; None if there is none up to `cutoff`."""
        highs = self._highs
        if warm_start and warm_start.columns_version == self._version:
            highs.setBasis(warm_start.basis)
        self._set_bounds(lower, upper)
        highs.setOptionValue("objective_bound", cutoff + 1e-4)
        status = self._run(_DUAL)
        while True:
            if status == _STATUS.kInfeasible:
                _, has_ray, ray = highs.getDualRay()  # type: ignore[attr-defined]
                reduced = -self._dual_prices(ray) if has_ray else -np.ones(len(lower))
            else:
                solution = highs.getSolution()
                reduced = self._costs - self._dual_prices(np.array(solution.row_dual))
            entering = np.flatnonzero((reduced < -_TOLERANCE) & (upper > 0) & ~self._in_working_set)
            value = highs.getObjectiveValue()
            if status == _STATUS.kOptimal and value + reduced[entering] @ upper[entering] > cutoff:
                return None
            if not len(entering):
                break
            self._add_columns(
                entering[np.argsort(reduced[entering], kind="stable")[:_COLUMNS_PER_ROUND]]
            )
            status = self._run(_PRIMAL if status == _STATUS.kOptimal else _DUAL)
        if status != _STATUS.kOptimal:
            return None
        values = np.zeros(len(lower))
        values[self._working_set] = solution.col_value
        self._last_use[values > 0] = self._solves
        if self._solves % _SOLVES_BETWEEN_DROPS == 0:
            self._drop_idle_columns()
        self._solves += 1
        return LpSolution(value, np.clip(values, lower, upper), highs.getBasis(), self._version)

    def _set_bounds(self, lower: Vector, upper: Vector) -> None:
        changed = (lower != self._lower) | (upper != self._upper)
        self._lower, self._upper = lower, upper
        positions = np.flatnonzero(changed[self._working_set]).astype(np.int32)
        variables = self._working_set[positions]
        self._highs.changeColsBounds(len(positions), positions, lower[variables], upper[variables])
        self._add_columns(np.flatnonzero((lower > 0) & ~self._in_working_set))

    def _run(self, method: int) -> highspy.HighsModelStatus:
        highs, is_fresh = self._highs, False
        while True:
            check_time(self._deadline_s)
            slice_s = min(_SLICE_S, max(0.0, self._deadline_s - time.monotonic()))
            highs.setOptionValue("time_limit", highs.getRunTime() + slice_s)
            highs.setOptionValue("simplex_strategy", method)
            highs.run()
            if (status := highs.getModelStatus()) in _FINAL_STATUSES:
                return status
            if status != _STATUS.kTimeLimit:
                if is_fresh:
                    raise NumericalError(status)
                highs.clearSolver()  # an inherited basis can be too ill-conditioned to go on from
                method, is_fresh = _DUAL, True

    def _dual_prices(self, duals: Vector) -> Vector:
        """Each column's product with `duals`, which may be a dual ray (Farkas pricing)."""
        weights = self._entries * duals[self._rows]
        return np.asarray(np.bincount(self._columns, weights, len(self._costs)), dtype=np.float64)

    def _add_columns(self, variables: NDArray[np.intp]) -> None:
        if not len(variables):
            return
        variables = np.sort(variables)
        is_new = np.zeros(len(self._costs), dtype=np.bool_)
        is_new[variables] = True
        entries = np.flatnonzero(is_new[self._columns])
        self._highs.addCols(
            len(variables),
            self._costs[variables],
            self._lower[variables],
            self._upper[variables],
            len(entries),
            np.searchsorted(self._columns[entries], variables).astype(np.int32),
            self._rows[entries].astype(np.int32),
            self._entries[entries],
        )
        self._working_set = np.concatenate([self._working_set, variables])
        self._in_working_set |= is_new
        self._version += 1

    def _drop_idle_columns(self) -> None:
        """Takes the sparse columns that no recent solution has used out of the working set."""
        at_zero = highspy.HighsBasisStatus.kLower
        is_idle = np.array([status == at_zero for status in self._highs.getBasis().col_status])
        is_idle &= self._is_sparse[self._working_set]
        is_idle &= self._last_use[self._working_set] < self._solves - _MAX_IDLE_SOLVES
        self._highs.deleteCols(int(is_idle.sum()), np.flatnonzero(is_idle).astype(np.int32))
        self._in_working_set[self._working_set[is_idle]] = False
        self._working_set = self._working_set[~is_idle]
        self._version += 1
