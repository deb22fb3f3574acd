"""Branch and bound on HiGHS's simplex: best-bound search, with plunging and periodic dives.

HiGHS's own search takes no branching priorities, and cannot go on after its model is tightened.
"""

import math
from collections.abc import Iterator
from heapq import heappop, heappush

from controller.placement.milp.solver.branching import Brancher, SearchNode, VariableBounds
from controller.placement.milp.solver.program import MixedIntegerProgram, Terms

_NODES_BETWEEN_DIVES = 120
_BACKTRACKS_PER_DIVE = 3
_MAX_LP_SOLUTIONS_KEPT = (
    2000  # beyond it a node is solved again, so that a long search fits in memory
)
_PLUNGE_GAP = 0.03  # a child is taken next if its bound is within this share of the lowest


class BranchAndBound:
    """A search for solutions up to `cutoff`, which the caller lowers as it finds plans."""

    def __init__(self, cutoff: float) -> None:
        self.cutoff = cutoff
        self._open: list[SearchNode] = []
        # The current node comes last, after the siblings that a dive may backtrack to.
        self._path = [SearchNode(-math.inf, ())]
        self._min_leaf_bound = math.inf
        self._brancher: Brancher | None = None

    @property
    def bound(self) -> float:
        """The global lower bound, or the cutoff if that is lower."""
        bounds = [node.bound for node in self._open[:1] + self._path]
        return min([self.cutoff, self._min_leaf_bound, *bounds])

    def solutions(
        self, program: MixedIntegerProgram, objective: Terms, deadline_s: float
    ) -> Iterator[list[float]]:
        """Yields integer solutions, as each variable's value.

        A solution that the cutoff does not then exclude comes again once its bound is the lowest.
        The caller may stop at one and come back with a tighter program; the search goes on there.
        """
        brancher = self._switch_program(program, objective, deadline_s)
        path = self._path
        backtracks, since_dive = _BACKTRACKS_PER_DIVE, 0
        while path or (self._open and self._open[0].bound <= self.cutoff):
            if not path:
                path.append(heappop(self._open))
                if since_dive >= _NODES_BETWEEN_DIVES:
                    backtracks, since_dive = _BACKTRACKS_PER_DIVE, 0
            node = path[-1]
            since_dive += not backtracks
            if node.lp_solution is None and node.bound <= self.cutoff:
                brancher.solve(node, self.cutoff)
            if node.lp_solution is None or node.bound > self.cutoff:
                path.pop()
                backtracks = max(0, backtracks - 1) if path else 0
            elif children := brancher.children(node, node.lp_solution, self.cutoff):
                children.sort(reverse=True)
                path[-1:] = [child for child in children[:1] if child.lp_solution] + children[1:]
                if backtracks or self._is_promising(path[-1]):
                    self._move_to_queue(keep=len(path) if backtracks else 1)
                    continue
            else:
                yield node.lp_solution.values.tolist()
                if node.bound <= self.bound:
                    self._min_leaf_bound = min(self._min_leaf_bound, path.pop().bound)
                elif node.bound > self._min_leaf_bound:
                    path.pop()
                backtracks = 0
            if not backtracks:
                self._move_to_queue(keep=0)

    def _is_promising(self, node: SearchNode) -> bool:
        lowest = self.bound
        return node.bound <= lowest + min(
            0.5 * (self.cutoff - lowest), _PLUNGE_GAP * max(lowest, 20)
        )

    def _move_to_queue(self, keep: int) -> None:
        """Moves all but the last `keep` nodes of the dive to the queue of open nodes."""
        while len(self._path) > keep:
            heappush(self._open, node := self._path.pop(0))
            if len(self._open) > _MAX_LP_SOLUTIONS_KEPT:
                node.lp_solution = None

    def _switch_program(
        self, program: MixedIntegerProgram, objective: Terms, deadline_s: float
    ) -> Brancher:
        """Goes on in `program`. Nodes keep their bounds on the variables of the same name."""
        old = self._brancher
        self._brancher = Brancher(program, objective, deadline_s, old.pseudocosts() if old else {})
        numbers = {name: variable for variable, name in program.names.items()}
        new = {v: numbers[name] for v, name in old.names.items() if name in numbers} if old else {}

        def renamed(variable_bounds: VariableBounds) -> VariableBounds:
            return tuple((new[v], low, high) for v, low, high in variable_bounds if v in new)

        self._move_to_queue(keep=1)
        self._open = sorted(
            SearchNode(n.bound, renamed(n.variable_bounds))
            for n in self._open
            if n.bound <= self.cutoff
        )
        self._path = [SearchNode(node.bound, renamed(node.variable_bounds)) for node in self._path]
        return self._brancher
