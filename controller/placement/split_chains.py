"""Split chains: the stages that lower the rate, or raise it again, stay near the gNB.

Only the stages between them run on a remote server, so the links on the way carry less.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from controller.placement.formulas import LegLoads
from topologies.network import Network

_MAX_SPLITS = 4
_NEAREST_SERVERS = 2


@cache
def remote_stages(rates_mbps: tuple[float, ...]) -> tuple[range, ...]:
    """The best runs of stages for a remote server, least traffic there and back first.

    A run is listed only if every longer one has more traffic. The whole chain is not listed.
    """
    legs = range(len(rates_mbps))
    runs = [
        range(first, last)
        for first in _new_minima(rates_mbps, legs)
        for last in _new_minima(rates_mbps, reversed(legs))
        if 0 < last - first < len(legs) - 1
    ]
    runs.sort(key=lambda run: rates_mbps[run.start] + rates_mbps[run.stop])
    return tuple(runs[:_MAX_SPLITS])


def split_chains(
    network: Network, legs: LegLoads, gnb: str, servers: Iterable[str]
) -> Iterator[tuple[str, ...]]:
    """A node for each stage, with one of `servers` as the remote one. None at a constant rate.

    The other stages share a server that is nearer to the gNB: one of the nearest, or on the way.
    """
    if not legs.changes_rate:
        return
    stages = range(len(legs.rates_mbps) - 1)
    nearest = network.nearest_servers(gnb, _NEAREST_SERVERS)
    for remote in servers:
        nearer = nearest[: nearest.index(remote)] if remote in nearest else nearest
        on_the_way = [
            node for node in (network.path(gnb, remote) or ())[:-1] if network.cores[node]
        ]
        for near in dict.fromkeys([*on_the_way, *nearer]):
            for run in remote_stages(legs.rates_mbps):
                yield tuple(remote if stage in run else near for stage in stages)


def _new_minima(rates_mbps: Sequence[float], legs: Iterable[int]) -> list[int]:
    """The legs whose rate is lower than that of all before them in `legs`."""
    found: list[int] = []
    for leg in legs:
        if not found or rates_mbps[leg] < rates_mbps[found[-1]]:
            found.append(leg)
    return found
