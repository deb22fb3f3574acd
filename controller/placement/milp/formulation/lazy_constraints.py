"""Lazy constraints (row generation) for the delay budgets, in three steps of exactness.

Few budgets ever bind, so a model starts with none. This module records which ones solutions have
violated, and `delay_constraints.py` builds their rows.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from controller.placement.milp.problem import CandidateRoutes, Commodity, UserPlacement
from controller.placement.milp.routes import Crossings, Route


class LazyDelayConstraints:
    """For each commodity, the routes whose delay budget a model enforces, and how exactly."""

    def __init__(self) -> None:
        self.on_average: defaultdict[Commodity, dict[Crossings, None]] = defaultdict(dict)
        """Step 1: the users whose routes make all these crossings are within budget on average."""
        self.per_pattern: defaultdict[Commodity, set[Route]] = defaultdict(set)
        """Step 2: each user of these routes is within budget, at the lowest air delay."""
        self.per_user: defaultdict[Commodity, set[Route]] = defaultdict(set)
        """Step 3: each user of these routes is within budget, at its own air delay."""

    def try_tighten(self, candidates: CandidateRoutes, late: list[UserPlacement]) -> bool:
        """Takes the first step that is new to some of the `late` users, those over budget.

        False if no step is left.
        """
        if new := [s for s in late if s.route.crossings not in self.on_average[s.commodity]]:
            for commodity, route in _similar_routes(candidates, new):
                self.on_average[commodity][route.crossings] = None
        elif new := [s for s in late if s.route not in self.per_pattern[s.commodity]]:
            for commodity, route in _similar_routes(candidates, new):
                if route.crossings in self.on_average[commodity]:
                    self.per_pattern[commodity].add(route)
        elif new := [s for s in late if s.route not in self.per_user[s.commodity]]:
            for placement in new:
                self.per_user[placement.commodity].add(placement.route)
        return bool(new)


def _similar_routes(
    candidates: CandidateRoutes, placements: Iterable[UserPlacement]
) -> Iterator[tuple[Commodity, Route]]:
    """The placements' routes and, for a chain on one remote node, every gNB's route to that node.

    Otherwise the next solution would only shift the violation to another gNB.
    """
    single_node_chains = set()
    for placement in placements:
        yield placement.commodity, placement.route
        if len(set(placement.route.nodes)) == 1 and placement.route.crossings:
            single_node_chains.add((placement.user.service, placement.route.nodes))
    for commodity, routes in candidates.items():
        yield from (
            (commodity, r) for r in routes if (commodity.service, r.nodes) in single_node_chains
        )
