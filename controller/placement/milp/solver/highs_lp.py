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

from controller.placement.milp.solver.dual_proofs import DualProof, Vector
from controller.placement.milp.solver.program import MixedIntegerProgram, Terms, check_time, merged

_STATUS = highspy.HighsModelStatus
_AT_ZERO = highspy.HighsBasisStatus.kLower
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
    """An optimum of the relaxation. Its basis is for the working set `columns`."""

    value: float
    values: Vector
    basis: highspy.HighsBasis
    columns: NDArray[np.intp]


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
        self._solves = 0
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._limits = limits = np.array([row.limit for row in rows], dtype=np.float64)
        self._is_equation = np.array([row.is_equation for row in rows], dtype=np.bool_)
        lower_limits = np.where(self._is_equation, limits, -np.inf)
        none = np.zeros(0, dtype=np.int32)
        self._highs.addRows(len(rows), lower_limits, limits, 0, none, none, np.zeros(0))
        self._add_columns(np.arange(size))

    def solve(
        self, lower: Vector, upper: Vector, cutoff: float, warm_start: LpSolution | None
    ) -> LpSolution | DualProof:
        """The optimum within these bounds, or the proof that there is none up to `cutoff`."""
        highs = self._highs
        if warm_start:
            self._set_basis(warm_start)
        self._set_bounds(lower, upper)
        highs.setOptionValue("objective_bound", cutoff + 1e-4)
        status = self._run(_DUAL)
        while True:
            if status == _STATUS.kInfeasible:
                _, has_ray, ray = highs.getDualRay()  # type: ignore[attr-defined]
                proof = self._proof(ray if has_ray else 0 * self._limits, is_farkas=True)
                reduced = proof.reduced_costs if has_ray else -np.ones(len(lower))
            else:
                solution = highs.getSolution()
                proof = self._proof(np.array(solution.row_dual), is_farkas=False)
                reduced = proof.reduced_costs
            entering = np.flatnonzero((reduced < -_TOLERANCE) & (upper > 0) & ~self._in_working_set)
            value = highs.getObjectiveValue()
            if status == _STATUS.kOptimal and value + reduced[entering] @ upper[entering] > cutoff:
                return proof
            if not len(entering):
                break
            self._add_columns(
                entering[np.argsort(reduced[entering], kind="stable")[:_COLUMNS_PER_ROUND]]
            )
            status = self._run(_PRIMAL if status == _STATUS.kOptimal else _DUAL)
        if status != _STATUS.kOptimal:
            return proof
        values = np.zeros(len(lower))
        values[self._working_set] = solution.col_value
        self._last_use[values > 0] = self._solves
        if self._solves % _SOLVES_BETWEEN_DROPS == 0:
            self._drop_idle_columns()
        self._solves += 1
        return LpSolution(value, np.clip(values, lower, upper), highs.getBasis(), self._working_set)

    def _set_basis(self, start: LpSolution) -> None:
        """Starts from this solution's basis, also if columns have entered or left since."""
        basis, known = start.basis, len(start.columns)
        if start.columns is not self._working_set:
            statuses = basis.col_status
            if np.array_equal(start.columns, self._working_set[:known]):
                statuses += [_AT_ZERO] * (len(self._working_set) - known)
            else:
                status_of = dict(zip(start.columns.tolist(), statuses, strict=True))
                gone = start.columns[~self._in_working_set[start.columns]].tolist()
                self._add_columns(np.array([c for c in gone if status_of[c] != _AT_ZERO], np.intp))
                statuses = [status_of.get(c, _AT_ZERO) for c in self._working_set.tolist()]
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = statuses, start.basis.row_status
            basis.valid, basis.alien = True, False
        self._highs.setBasis(basis)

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

    def _proof(self, duals: Vector, *, is_farkas: bool) -> DualProof:
        """Prices every column, by `duals` or by a dual ray. Any such sum of the rows is valid."""
        duals = np.where(self._is_equation, duals, np.minimum(duals, 0))
        prices = np.bincount(self._columns, self._entries * duals[self._rows], len(self._costs))
        costs = np.zeros(len(prices)) if is_farkas else self._costs
        return DualProof(float(duals @ self._limits), costs - prices, is_farkas)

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

    def _drop_idle_columns(self) -> None:
        """Takes the sparse columns that no recent solution has used out of the working set."""
        is_idle = np.array([status == _AT_ZERO for status in self._highs.getBasis().col_status])
        is_idle &= self._is_sparse[self._working_set]
        is_idle &= self._last_use[self._working_set] < self._solves - _MAX_IDLE_SOLVES
        self._highs.deleteCols(int(is_idle.sum()), np.flatnonzero(is_idle).astype(np.int32))
        self._in_working_set[self._working_set[is_idle]] = False
        self._working_set = self._working_set[~is_idle]
