"""Link and server faults between two deployments, the users they affect, and their outages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from emulation.model.spec import Deployment, FlowSpec, LinkSpec, Topology, TrafficSpec
from emulation.model.traffic import send_schedule


@dataclass(frozen=True)
class Faults:
    """The faults that a transition injects."""

    before: Topology
    """The old network with the repairs made, in which the faults have yet to happen.

    Faults that affect nobody have no time of their own, so then it is the new network.
    """
    dead_nodes: frozenset[str]
    slowed_links: frozenset[tuple[str, str]]
    """With a lower rate or a longer delay."""
    disconnected: frozenset[str]
    """Users whose old round trip is broken."""
    affected: frozenset[str]
    """Those, and the users on a slowed link."""


def faults_between(old: Deployment, new: Topology) -> Faults:
    pairs = list(zip(old.topology.links, new.links, strict=True))
    dead_nodes = frozenset(node.name for node in new.nodes if not node.up)
    down = frozenset(now.ends for _, now in pairs if not now.up)
    slowed = frozenset(
        now.ends
        for was, now in pairs
        if now.rate_mbps < was.rate_mbps or now.delay_ms > was.delay_ms
    )
    disconnected = frozenset(
        flow.user
        for flow in old.flows
        if _crosses(flow, down) or any(leg[-1] in dead_nodes for leg in flow.legs[:-1])
    )
    affected = disconnected | {flow.user for flow in old.flows if _crosses(flow, slowed)}
    before = replace(new, links=tuple(_repaired(*pair) for pair in pairs)) if affected else new
    return Faults(before, dead_nodes, slowed, disconnected, affected)


def _repaired(was: LinkSpec, now: LinkSpec) -> LinkSpec:
    """The better of each value. Those of a link that is down mean nothing."""
    if not (was.up and now.up):
        return was if was.up else now
    rate_mbps, delay_ms = max(was.rate_mbps, now.rate_mbps), min(was.delay_ms, now.delay_ms)
    return replace(now, rate_mbps=rate_mbps, delay_ms=delay_ms)


def _crosses(flow: FlowSpec, links: frozenset[tuple[str, str]]) -> bool:
    return any(hop in links or hop[::-1] in links for leg in flow.legs for hop in pairwise(leg))


def outage_ms(
    frames: Sequence[tuple[int, float]], traffic: TrafficSpec, switch_frame: int
) -> float | None:
    """The longest gap in a user's returning frames, beyond the time until it sent its next one.

    `frames` holds each one's number and delay. If none by the new plan came back, it has no end.
    A frame by the old plan that comes back after one by the new plan is left out.
    """
    sent = max((number + 2 for number, _ in frames), default=0)
    sent_ms = send_schedule(traffic, range(sent)).times_ms
    returns = sorted((sent_ms[number] + delay_ms, number) for number, delay_ms in frames)
    resumed_ms = next((ms for ms, number in returns if number >= switch_frame), None)
    if resumed_ms is None:
        return None
    returns = [(ms, number) for ms, number in returns if number >= switch_frame or ms < resumed_ms]
    gaps_ms = (b - a - (sent_ms[n + 1] - sent_ms[n]) for (a, n), (b, _) in pairwise(returns))
    return max([0.0, *gaps_ms])
