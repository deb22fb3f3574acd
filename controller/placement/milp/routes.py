"""Routes: round trips from a gNB through one node for each stage (equation 20)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from controller.placement.formulas import LegHops, leg_hops, within
from controller.placement.milp.solver.program import check_time
from topologies.network import Hop, Network

Crossings = frozenset[tuple[Hop, int]]
"""A route's hops, each with the number of its crossing, so that subsets count repeats."""


@dataclass(frozen=True, slots=True)
class Route:
    """A round trip. `nodes` has one node for each stage, and `crossings` the hops on the way.

    The crossings decide a user's delay on the links. The load that it adds depends on the leg
    that makes each crossing, which `hops` has.
    """

    nodes: tuple[str, ...]
    crossings: Crossings
    hops: LegHops = field(compare=False)

    def moves_from(self, previous_nodes: Sequence[str]) -> int:
        """How many stages change node (equation 15). A newcomer has no previous nodes, so 0."""
        return sum(old != new for old, new in zip(previous_nodes, self.nodes, strict=False))


def _route(nodes: tuple[str, ...], hops: LegHops) -> Route:
    counts = Counter(hop for hop, _ in hops)
    crossings = frozenset((hop, nth) for hop, times in counts.items() for nth in range(times))
    return Route(nodes, crossings, hops)


def route_through(network: Network, gnb: str, nodes: tuple[str, ...]) -> Route | None:
    """The route through `nodes`, or None if one of its legs has no path."""
    hops = leg_hops(network, gnb, nodes)
    return None if hops is None else _route(nodes, hops)


def routes_within(
    network: Network,
    gnb: str,
    servers: Sequence[str],
    stages: int,
    budget_ms: float,
    deadline_s: float,
) -> Iterator[Route]:
    """Every route over `servers` whose propagation alone fits `budget_ms`."""

    def extend(nodes: tuple[str, ...], hops: LegHops, spent_ms: float) -> Iterator[Route]:
        check_time(deadline_s)
        is_last_leg = len(nodes) == stages
        for node in [gnb] if is_last_leg else servers:
            if (leg := network.path(nodes[-1] if nodes else gnb, node)) is None:
                continue
            total_ms = spent_ms + sum(network.links[hop].delay_ms for hop in pairwise(leg))
            if not within(total_ms, budget_ms):
                continue
            longer = (*hops, *[(hop, len(nodes)) for hop in pairwise(leg)])
            if is_last_leg:
                yield _route(nodes, longer)
            else:
                yield from extend((*nodes, node), longer, total_ms)

    return extend((), (), 0.0)
