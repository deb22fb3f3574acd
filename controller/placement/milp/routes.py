"""Routes: round trips from a gNB through one node for each stage (equation 20)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from controller.placement.formulas import within
from controller.placement.milp.solver.program import check_time
from topologies.network import Hop, Network

Crossings = frozenset[tuple[Hop, int]]
"""A route's hops, each with the number of its crossing, so that subsets count repeats."""


@dataclass(frozen=True, slots=True)
class Route:
    """A round trip. `nodes` has one node for each stage, and `crossings` the hops on the way."""

    nodes: tuple[str, ...]
    crossings: Crossings

    def moves_from(self, previous_nodes: Sequence[str]) -> int:
        """How many stages change node (equation 15). A newcomer has no previous nodes, so 0."""
        return sum(old != new for old, new in zip(previous_nodes, self.nodes, strict=False))


def crossings_of(path: Sequence[str]) -> Crossings:
    counts = Counter(pairwise(path))
    return frozenset((hop, nth) for hop, times in counts.items() for nth in range(times))


def route_through(network: Network, gnb: str, nodes: tuple[str, ...]) -> Route | None:
    """The route through `nodes`, or None if one of its legs has no path."""
    path = network.route(gnb, nodes)
    return None if path is None else Route(nodes, crossings_of(path))


def routes_within(
    network: Network,
    gnb: str,
    servers: Sequence[str],
    stages: int,
    budget_ms: float,
    deadline_s: float,
) -> Iterator[Route]:
    """Every route over `servers` whose propagation alone fits `budget_ms`."""

    def extend(nodes: tuple[str, ...], path: tuple[str, ...], spent_ms: float) -> Iterator[Route]:
        check_time(deadline_s)
        is_last_leg = len(nodes) == stages
        for node in [gnb] if is_last_leg else servers:
            if (leg := network.path(path[-1], node)) is None:
                continue
            total_ms = spent_ms + sum(network.links[hop].delay_ms for hop in pairwise(leg))
            if not within(total_ms, budget_ms):
                continue
            if is_last_leg:
                yield Route(nodes, crossings_of(path + leg[1:]))
            else:
                yield from extend((*nodes, node), path + leg[1:], total_ms)

    return extend((), (gnb,), 0.0)
