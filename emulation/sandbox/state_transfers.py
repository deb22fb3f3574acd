"""The VNF state that has to move between two deployments, and how fast it is sent."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from emulation.sandbox.runtime import Runtime
from emulation.spec import Deployment, FlowSpec, Path, Topology
from emulation.workers import messages

_MIN_COPY_NS = 500_000_000
_ON_NODE_NS_PER_BYTE = 5.0  # real time: no link is in the way, but the receiver must keep up


@dataclass(frozen=True)
class StateMove:
    """The state of one user's stage, which goes to another instance."""

    user: str
    stage: int
    source: str
    target: str
    """Both are instances."""
    state_bytes: int
    path: Path


def moves_between(old: Deployment, new: Deployment) -> list[StateMove]:
    before = {flow.user: flow for flow in old.flows}
    return [
        StateMove(flow.user, index, was.instance, now.instance, now.state_bytes, now.state_path)
        for flow in new.flows
        if flow.user in before
        for index, (was, now) in enumerate(zip(before[flow.user].stages, flow.stages, strict=False))
        if now.state_path and now.instance != was.instance
    ]


def states_to_hold(
    runtime: Runtime, flows: Iterable[FlowSpec], moves: Sequence[StateMove]
) -> dict[str, messages.HoldStates]:
    """What each instance holds for these flows. State that is to move grows at its source."""
    sizes: dict[str, dict[int, int]] = {instance: {} for instance in runtime.vnf_manager.vnfs}
    awaited: dict[str, set[int]] = {instance: set() for instance in runtime.vnf_manager.vnfs}
    for flow in flows:
        for stage in flow.stages:
            sizes[stage.instance][runtime.traffic.number(flow.user)] = stage.state_bytes
    for move in moves:
        user = runtime.traffic.number(move.user)
        sizes[move.source][user] = sizes[move.target].pop(user)
        awaited[move.target].add(user)
    return {i: messages.HoldStates(sizes[i], frozenset(awaited[i])) for i in sizes}


def copy_ns(topology: Topology, moves: Sequence[StateMove], dilation: float) -> int:
    """Ample real time for all copies together, after which one is repeated."""
    links = topology.directed_links()
    queued: Counter[tuple[str, str]] = Counter()
    for move in moves:
        queued.update(dict.fromkeys(pairwise(move.path), move.state_bytes))
    hop_ms = {k: size * 8e-3 / links[k].rate_mbps + links[k].delay_ms for k, size in queued.items()}
    links_ms = max((sum(hop_ms[k] for k in pairwise(move.path)) for move in moves), default=0.0)
    handling_ns = _ON_NODE_NS_PER_BYTE * sum(move.state_bytes for move in moves)
    return _MIN_COPY_NS + round(2 * (links_ms * dilation * 1e6 + handling_ns))


def ns_per_byte(topology: Topology, move: StateMove, dilation: float) -> float:
    """State leaves at the rate of the slowest link on its way."""
    links = topology.directed_links()
    paces = (8e3 / links[hop].rate_mbps * dilation for hop in pairwise(move.path))
    return max(paces, default=_ON_NODE_NS_PER_BYTE)
