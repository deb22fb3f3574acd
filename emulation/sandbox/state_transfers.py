"""Which state has to go where between two deployments, and the orders that send it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from emulation.sandbox.runtime import Rig
from emulation.spec import Deployment, FlowSpec, Path, Topology
from emulation.workers import messages as orders

_MIN_COPY_NS = 500_000_000
_ON_NODE_NS_PER_BYTE = 5.0  # real time: no link is in the way, but the receiver must keep up


@dataclass(frozen=True)
class Move:
    user: str
    stage: int
    source: str
    target: str
    """Both are instances."""
    state_bytes: int
    path: Path


def moves_between(old: Deployment, new: Deployment) -> list[Move]:
    before = {flow.user: flow for flow in old.flows}
    return [
        Move(flow.user, index, was.instance, now.instance, now.state_bytes, now.state_path)
        for flow in new.flows
        if flow.user in before
        for index, (was, now) in enumerate(zip(before[flow.user].stages, flow.stages, strict=False))
        if now.state_path and now.instance != was.instance
    ]


def holdings(rig: Rig, flows: Iterable[FlowSpec], moves: Sequence[Move]) -> dict[str, orders.Keep]:
    """What each instance holds for these flows. State that is to move grows at its source."""
    sizes: dict[str, dict[int, int]] = {instance: {} for instance in rig.fleet.vnfs}
    awaited: dict[str, set[int]] = {instance: set() for instance in rig.fleet.vnfs}
    for flow in flows:
        for stage in flow.stages:
            sizes[stage.instance][rig.traffic.number(flow.user)] = stage.state_bytes
    for move in moves:
        user = rig.traffic.number(move.user)
        sizes[move.source][user] = sizes[move.target].pop(user)
        awaited[move.target].add(user)
    return {i: orders.Keep(sizes[i], frozenset(awaited[i])) for i in sizes}


def copy_ns(topology: Topology, moves: Sequence[Move], dilation: float) -> int:
    """Ample real time for all copies together, after which one is repeated."""
    links = topology.directed_links()
    queued: Counter[tuple[str, str]] = Counter()
    for move in moves:
        queued.update(dict.fromkeys(pairwise(move.path), move.state_bytes))
    hop_ms = {k: size * 8e-3 / links[k].rate_mbps + links[k].delay_ms for k, size in queued.items()}
    links_ms = max((sum(hop_ms[k] for k in pairwise(move.path)) for move in moves), default=0.0)
    handling_ns = _ON_NODE_NS_PER_BYTE * sum(move.state_bytes for move in moves)
    return _MIN_COPY_NS + round(2 * (links_ms * dilation * 1e6 + handling_ns))


def ns_per_byte(topology: Topology, move: Move, dilation: float) -> float:
    """State leaves at the rate of the slowest link on its way."""
    links = topology.directed_links()
    paces = (8e3 / links[hop].rate_mbps * dilation for hop in pairwise(move.path))
    return max(paces, default=_ON_NODE_NS_PER_BYTE)
