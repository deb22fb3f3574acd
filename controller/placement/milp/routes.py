"""The round trips that a service's users can make from a gNB (equation 20)."""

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
    """`nodes` has one node for each stage."""

    nodes: tuple[str, ...]
    crossings: Crossings

    def moves_from(self, home: Sequence[str]) -> int:
        """Equation 15. A newcomer's `home` is empty."""
        return sum(old != new for old, new in zip(home, self.nodes, strict=False))


def crossings_of(path: Sequence[str]) -> Crossings:
    counts = Counter(pairwise(path))
    return frozenset((hop, nth) for hop, times in counts.items() for nth in range(times))


def route_through(network: Network, gnb: str, nodes: tuple[str, ...]) -> Route | None:
    path = network.route(gnb, nodes)
    return None if path is None else Route(nodes, crossings_of(path))


def routes_within(
    network: Network,
    gnb: str,
    servers: Sequence[str],
    stages: int,
    allowance_ms: float,
    deadline_s: float,
) -> Iterator[Route]:
    """Every route over `servers` whose propagation alone fits `allowance_ms`."""

    def extend(nodes: tuple[str, ...], path: tuple[str, ...], spent_ms: float) -> Iterator[Route]:
        check_time(deadline_s)
        is_last_leg = len(nodes) == stages
        for node in [gnb] if is_last_leg else servers:
            if (leg := network.path(path[-1], node)) is None:
                continue
            total_ms = spent_ms + sum(network.links[hop].delay_ms for hop in pairwise(leg))
            if not within(total_ms, allowance_ms):
                continue
            if is_last_leg:
                yield Route(nodes, crossings_of(path + leg[1:]))
            else:
                yield from extend((*nodes, node), path + leg[1:], total_ms)

    return extend((), (gnb,), 0.0)
