"""Conflict analysis by dual proofs (Witzig, Berthold and Heinz, CPAIOR 2017).

The duals that prune one search node give an inequality that every wanted solution obeys. It often
depends on only a few of that node's branches. So it can prune other nodes, or tighten their bounds,
without a solve.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.placement.milp.solver.program import BranchPriority, MixedIntegerProgram

Vector = NDArray[np.float64]
_MAX_PROOFS = 400  # a new one replaces the oldest
_MAX_ENTRIES = 4_000_000  # so that the proofs of a large program fit in memory
_ROUNDS = 3
_MARGIN = 1e-4
_ZERO = 1e-9


class DualProof(NamedTuple):
    """`constant + reduced_costs @ x` is at most the objective, or at most 0 for a Farkas proof."""

    constant: float
    reduced_costs: Vector
    is_farkas: bool


class DualProofs:
    """The newest proofs of one program."""

    def __init__(self, program: MixedIntegerProgram) -> None:
        upper = np.array(program.upper_bounds, dtype=np.float64)
        self._is_unbounded = np.isinf(upper)
        self._upper = upper
        is_early = np.array(program.priorities) < BranchPriority.ROUTE.value
        self._tightened = np.flatnonzero(np.array(program.is_integer) & is_early)
        size = max(1, min(_MAX_PROOFS, _MAX_ENTRIES // len(upper)))
        # What each proof gains for a unit by which a lower bound rises, or an upper bound falls.
        self._per_rise, self._per_fall = np.zeros((2, len(upper), size))
        self._at_root = np.zeros(size)
        self._is_farkas = np.zeros(size, dtype=np.bool_)
        self._added = 0

    def add(self, proof: DualProof) -> None:
        per_fall = np.maximum(-proof.reduced_costs, 0)
        if (per_fall[self._is_unbounded] > _ZERO).any():
            return
        column, bounded = self._added % len(self._at_root), ~self._is_unbounded
        self._per_rise[:, column] = np.maximum(proof.reduced_costs, 0)
        self._per_fall[:, column] = per_fall
        self._at_root[column] = proof.constant - per_fall[bounded] @ self._upper[bounded]
        self._is_farkas[column] = proof.is_farkas
        self._added += 1

    def propagate(self, lower: Vector, upper: Vector, cutoff: float) -> bool:
        """Tightens the bounds in place. False if they hold no solution up to `cutoff`."""
        used = slice(self._added)
        per_rise, per_fall = self._per_rise[:, used], self._per_fall[:, used]
        room = np.where(self._is_farkas[used], 0, cutoff) + _MARGIN - self._at_root[used]
        for _ in range(_ROUNDS if self._added else 0):
            risen = np.flatnonzero(lower)
            fallen = np.flatnonzero((upper < self._upper) & ~self._is_unbounded)
            slack = room - lower[risen] @ per_rise[risen]
            slack -= (self._upper[fallen] - upper[fallen]) @ per_fall[fallen]
            if slack.min() <= 0:
                return False
            free = self._tightened[lower[self._tightened] < upper[self._tightened]]
            low, high = lower[free], upper[free]
            most_rise = np.floor(1 / (per_rise[free] / slack).max(axis=1, initial=_ZERO))
            most_fall = np.floor(1 / (per_fall[free] / slack).max(axis=1, initial=_ZERO))
            if (np.minimum(most_rise, most_fall) >= high - low).all():
                break
            lower[free] = np.maximum(low, high - most_fall)
            upper[free] = np.minimum(high, low + most_rise)
            if (lower > upper).any():
                return False
        return True
