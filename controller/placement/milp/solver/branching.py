"""Pseudocost branching with priorities, initialised by strong branching.

Among the fractional variables of the first priority, it picks the one whose two branches have
raised the bound most so far (the product rule). It also branches on violated disjunctive bounds.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.typing import NDArray

from controller.placement.milp.solver.dual_proofs import DualProofs
from controller.placement.milp.solver.highs_lp import LpRelaxation, LpSolution
from controller.placement.milp.solver.program import BranchPriority, MixedIntegerProgram, Terms

_INTEGER_TOLERANCE = 1e-6
_STRONG_BRANCHINGS_PER_NODE = 8
_orders = count(0, -1)

VariableBounds = tuple[tuple[int, float, float], ...]
"""Bounds on variables, as (variable, lowest, highest); all of them hold."""

Pseudocosts = dict[Hashable, NDArray[np.float64]]
"""By a variable's name: the bound's summed gain per unit, down and up, and the sample count."""


@dataclass(order=True)
class SearchNode:
    """A node of the search tree. Of two with the same bound the newer, deeper one comes first."""

    bound: float
    variable_bounds: VariableBounds = field(compare=False)
    order: int = field(default_factory=_orders.__next__)
    lp_solution: LpSolution | None = field(compare=False, default=None)


class Brancher:
    """Solves and splits the search nodes of one program. `pseudocosts` are an earlier one's."""

    def __init__(
        self,
        program: MixedIntegerProgram,
        objective: Terms,
        deadline_s: float,
        pseudocosts: Pseudocosts,
    ) -> None:
        self.names: Mapping[int, Hashable] = program.names
        self._relaxation = LpRelaxation(program, objective, deadline_s)
        self._proofs = DualProofs(program)
        self._upper = np.array(program.upper_bounds, dtype=np.float64)
        self._integers = np.flatnonzero(program.is_integer)
        self._priorities = np.array(program.priorities)
        self._disjunctive_bounds = [
            (
                each.variable,
                np.array([indicator for indicator, _ in each.indicators]),
                np.array([limit for _, limit in each.indicators]),
            )
            for each in program.disjunctive_bounds
        ]
        self._pseudocosts = np.zeros((len(self._upper), 3))
        for variable, name in program.names.items():
            if name in pseudocosts:
                self._pseudocosts[variable] = pseudocosts[name]

    def pseudocosts(self) -> Pseudocosts:
        return {name: self._pseudocosts[variable] for variable, name in self.names.items()}

    def solve(
        self, node: SearchNode, cutoff: float, warm_start: LpSolution | None = None
    ) -> SearchNode:
        """Solves the node's relaxation and sets its bound, which is infinite if above `cutoff`."""
        lower, upper = np.zeros(len(self._upper)), self._upper.copy()
        for variable, low, high in node.variable_bounds:
            lower[variable], upper[variable] = max(lower[variable], low), min(upper[variable], high)
        if (lower <= upper).all() and self._proofs.propagate(lower, upper, cutoff):
            outcome = self._relaxation.solve(lower, upper, cutoff, warm_start)
            if isinstance(outcome, LpSolution):
                node.lp_solution = outcome
            else:
                self._proofs.add(outcome)
        node.bound = max(node.bound, node.lp_solution.value) if node.lp_solution else math.inf
        return node

    def children(
        self, node: SearchNode, lp_solution: LpSolution, cutoff: float
    ) -> list[SearchNode]:
        """Two solved child nodes, or none if `lp_solution` is a solution of the integer program."""
        values = lp_solution.values[self._integers]
        fractional = self._integers[np.abs(values - np.round(values)) > _INTEGER_TOLERANCE]
        priority = self._priorities[fractional].min(initial=len(BranchPriority))
        if priority > BranchPriority.DISJUNCTION.value and (
            branches := self._disjunction_branches(lp_solution)
        ):
            return [self._solve_child(node, branch, lp_solution, cutoff) for branch in branches]
        if not len(fractional):
            return []
        candidates = fractional[self._priorities[fractional] == priority]
        fractions = lp_solution.values[candidates] % 1
        by_fractionality = candidates[np.argsort(np.abs(fractions - 0.5), kind="stable")]
        uninitialised = by_fractionality[self._pseudocosts[by_fractionality, 2] == 0]
        tried = {}
        for variable in uninitialised[:_STRONG_BRANCHINGS_PER_NODE].tolist():
            tried[variable] = self._split(node, lp_solution, variable, cutoff)
            if any(child.lp_solution is None for child in tried[variable]):
                return tried[variable]
        down, up, samples = self._pseudocosts[candidates].T
        unit_gains = np.maximum(np.array([down, up]) / np.maximum(samples, 1), 1e-6)
        gains = unit_gains * [fractions, 1 - fractions]
        variable = int(candidates[np.argmax(gains.prod(axis=0))])
        return tried.get(variable) or self._split(node, lp_solution, variable, cutoff)

    def _solve_child(
        self, parent: SearchNode, branch: VariableBounds, warm_start: LpSolution, cutoff: float
    ) -> SearchNode:
        child = SearchNode(parent.bound, parent.variable_bounds + branch)
        return self.solve(child, cutoff, warm_start)

    def _split(
        self, node: SearchNode, lp_solution: LpSolution, variable: int, cutoff: float
    ) -> list[SearchNode]:
        """Solves the down and up branches of `variable`, and updates its pseudocosts."""
        value = lp_solution.values[variable]
        below = math.floor(value)
        # Cap a pruned child's gain, or a poor first plan would dominate the pseudocosts.
        max_gain = min(cutoff - lp_solution.value, 0.05 * max(abs(lp_solution.value), 20))
        children = []
        for side, (low, high) in enumerate([(0, below), (below + 1, math.inf)]):
            child = self._solve_child(node, ((variable, low, high),), lp_solution, cutoff)
            gain = min(child.bound - node.bound, max_gain)
            self._pseudocosts[variable, side] += gain / abs(below + side - value)
            children.append(child)
        self._pseudocosts[variable, 2] += 1
        return children

    def _disjunction_branches(self, lp_solution: LpSolution) -> list[VariableBounds]:
        """The two branches of the most violated disjunctive bound; none if all of them hold.

        Either the variable is at most the highest limit that it now exceeds, or all indicators up
        to that limit are 0.
        """
        worst = 0.0
        branches: list[VariableBounds] = []
        for variable, indicators, limits in self._disjunctive_bounds:
            excesses = lp_solution.values[variable] - limits
            is_exceeded = excesses > _INTEGER_TOLERANCE
            users = lp_solution.values[indicators] * is_exceeded
            if users.max() > _INTEGER_TOLERANCE and (violation := users @ excesses) > worst:
                worst, limit = violation, limits[is_exceeded].max()
                at_zero = ((indicator, 0, 0) for indicator in indicators[is_exceeded].tolist())
                branches = [((variable, 0, limit),), ((variable, limit, math.inf), *at_zero)]
        return branches
