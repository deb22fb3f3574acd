"""Splits a node of the search in two, on what has raised the bound most so far."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.typing import NDArray

from controller.placement.milp.solver.highs_lp import Point, Simplex
from controller.placement.milp.solver.program import Program, Rank, Terms

_WHOLE = 1e-6
_TRIALS_PER_NODE = 8
_orders = count(0, -1)

Box = tuple[tuple[int, float, float], ...]
"""Bounds on variables, as (variable, lowest, highest); all of them hold."""

Gains = dict[Hashable, NDArray[np.float64]]
"""By a variable's name: the bound's summed rise per unit, down and up, and the number of trials."""


@dataclass(order=True)
class Node:
    """Of two with the same bound the newer, and so the deeper, comes first."""

    bound: float
    box: Box = field(compare=False)
    order: int = field(default_factory=_orders.__next__)
    point: Point | None = field(compare=False, default=None)


class Brancher:
    def __init__(
        self, program: Program, objective: Terms, deadline_s: float, learnt: Gains
    ) -> None:
        self.names: Mapping[int, Hashable] = program.names
        self._simplex = Simplex(program, objective, deadline_s)
        self._upper = np.array(program.uppers, dtype=np.float64)
        self._integers, self._ranks = np.flatnonzero(program.is_integer), np.array(program.ranks)
        self._ladders = [
            (
                each.variable,
                np.array([r for r, _ in each.rungs]),
                np.array([h for _, h in each.rungs]),
            )
            for each in program.ladders
        ]
        self._gains = np.zeros((len(self._upper), 3))
        for variable, name in program.names.items():
            if name in learnt:
                self._gains[variable] = learnt[name]

    def learnt(self) -> Gains:
        return {name: self._gains[variable] for variable, name in self.names.items()}

    def solve(self, node: Node, cutoff: float, near: Point | None = None) -> Node:
        """Sets the node's point and bound; the bound is infinite if it is above `cutoff`."""
        lower, upper = np.zeros(len(self._upper)), self._upper.copy()
        for variable, low, high in node.box:
            lower[variable], upper[variable] = max(lower[variable], low), min(upper[variable], high)
        if (lower <= upper).all():
            node.point = self._simplex.solve(lower, upper, cutoff, near)
        node.bound = max(node.bound, node.point.value) if node.point else math.inf
        return node

    def children(self, node: Node, point: Point, cutoff: float) -> list[Node]:
        """Two solved nodes, or none if `point` is a solution."""
        values = point.values[self._integers]
        fractional = self._integers[np.abs(values - np.round(values)) > _WHOLE]
        rank = self._ranks[fractional].min(initial=len(Rank))
        if rank > Rank.LADDER and (boxes := self._broken_ladder(point)):
            return [self.solve(Node(node.bound, node.box + box), cutoff, point) for box in boxes]
        if not len(fractional):
            return []
        candidates = fractional[self._ranks[fractional] == rank]
        parts = point.values[candidates] % 1
        by_doubt = candidates[np.argsort(np.abs(parts - 0.5), kind="stable")]
        tried = {}
        for variable in by_doubt[self._gains[by_doubt, 2] == 0][:_TRIALS_PER_NODE].tolist():
            tried[variable] = self._split(node, point, variable, cutoff)
            if any(child.point is None for child in tried[variable]):
                return tried[variable]
        down, up, trials = self._gains[candidates].T
        rises = np.maximum(np.array([down, up]) / np.maximum(trials, 1), 1e-6) * [parts, 1 - parts]
        variable = int(candidates[np.argmax(rises.prod(axis=0))])
        return tried.get(variable) or self._split(node, point, variable, cutoff)

    def _split(self, node: Node, point: Point, variable: int, cutoff: float) -> list[Node]:
        value = point.values[variable]
        below = math.floor(value)
        # A pruned child gains only so much, or a poor first plan would drown all that is learnt.
        most = min(cutoff - point.value, 0.05 * max(abs(point.value), 20))
        children = []
        for side, (low, high) in enumerate([(0, below), (below + 1, math.inf)]):
            child = self.solve(Node(node.bound, (*node.box, (variable, low, high))), cutoff, point)
            rise = min(child.bound - node.bound, most)
            self._gains[variable, side] += rise / abs(below + side - value)
            children.append(child)
        self._gains[variable, 2] += 1
        return children

    def _broken_ladder(self, point: Point) -> list[Box]:
        """Either the variable comes down to the next rung, or all rungs up to that are left."""
        worst = 0.0
        boxes: list[Box] = []
        for variable, rungs, heights in self._ladders:
            shortfalls = point.values[variable] - heights
            is_low = shortfalls > _WHOLE
            users = point.values[rungs] * is_low
            if users.max() > _WHOLE and (harm := users @ shortfalls) > worst:
                worst, height = harm, heights[is_low].max()
                left = ((rung, 0, 0) for rung in rungs[is_low].tolist())
                boxes = [((variable, 0, height),), ((variable, height, math.inf), *left)]
        return boxes
