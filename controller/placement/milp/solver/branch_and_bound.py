"""Branch and bound on HiGHS's simplex: the lowest bound first, with a dive now and then.

HiGHS's own search takes no order of branching, and cannot go on after its model is tightened.
"""

import math
from collections.abc import Iterator
from heapq import heappop, heappush

from controller.placement.milp.solver.branching import Box, Brancher, Node
from controller.placement.milp.solver.program import Program, Terms

_NODES_BETWEEN_DIVES = 120
_RETREATS_PER_DIVE = 3
_MAX_POINTS_KEPT = 2000  # beyond it a node is solved again, so that a long search fits in memory
_PLUNGE = 0.03  # a child is taken next if its bound is within this share of the lowest


class Tree:
    """Looks for solutions up to `cutoff`, which the caller lowers as it finds plans."""

    def __init__(self, cutoff: float) -> None:
        self.cutoff = cutoff
        self._open: list[Node] = []
        # The node in hand comes last, after those that a dive has passed by.
        self._path = [Node(-math.inf, ())]
        self._unsettled = math.inf
        self._brancher: Brancher | None = None

    @property
    def bound(self) -> float:
        bounds = [node.bound for node in self._open[:1] + self._path]
        return min([self.cutoff, self._unsettled, *bounds])

    def solutions(
        self, program: Program, objective: Terms, deadline_s: float
    ) -> Iterator[list[float]]:
        """A solution that the cutoff does not then exclude comes again once it is the lowest.

        The caller may stop at one and come back with a tighter program; the search goes on there.
        """
        brancher = self._adopt(program, objective, deadline_s)
        path = self._path
        retreats, since_dive = _RETREATS_PER_DIVE, 0
        while path or (self._open and self._open[0].bound <= self.cutoff):
            if not path:
                path.append(heappop(self._open))
                if since_dive >= _NODES_BETWEEN_DIVES:
                    retreats, since_dive = _RETREATS_PER_DIVE, 0
            node = path[-1]
            since_dive += not retreats
            if node.point is None and node.bound <= self.cutoff:
                brancher.solve(node, self.cutoff)
            if node.point is None or node.bound > self.cutoff:
                path.pop()
                retreats = max(0, retreats - 1) if path else 0
            elif children := brancher.children(node, node.point, self.cutoff):
                children.sort(reverse=True)
                path[-1:] = [child for child in children[:1] if child.point] + children[1:]
                if retreats or self._is_promising(path[-1]):
                    self._set_aside(keep=len(path) if retreats else 1)
                    continue
            else:
                yield node.point.values.tolist()
                if node.bound <= self.bound:
                    self._unsettled = min(self._unsettled, path.pop().bound)
                elif node.bound > self._unsettled:
                    path.pop()
                retreats = 0
            if not retreats:
                self._set_aside(keep=0)

    def _is_promising(self, node: Node) -> bool:
        lowest = self.bound
        return node.bound <= lowest + min(0.5 * (self.cutoff - lowest), _PLUNGE * max(lowest, 20))

    def _set_aside(self, keep: int) -> None:
        while len(self._path) > keep:
            heappush(self._open, node := self._path.pop(0))
            if len(self._open) > _MAX_POINTS_KEPT:
                node.point = None

    def _adopt(self, program: Program, objective: Terms, deadline_s: float) -> Brancher:
        """Nodes keep their bounds on the variables that mean the same in `program`."""
        old = self._brancher
        self._brancher = Brancher(program, objective, deadline_s, old.learnt() if old else {})
        numbers = {name: variable for variable, name in program.names.items()}
        new = {v: numbers[name] for v, name in old.names.items() if name in numbers} if old else {}

        def renamed(box: Box) -> Box:
            return tuple((new[v], low, high) for v, low, high in box if v in new)

        self._set_aside(keep=1)
        self._open = sorted(
            Node(n.bound, renamed(n.box)) for n in self._open if n.bound <= self.cutoff
        )
        self._path = [Node(node.bound, renamed(node.box)) for node in self._path]
        return self._brancher
