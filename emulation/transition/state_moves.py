"""The VNF state that has to move between two deployments, and how fast it is sent."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from emulation.model.packets import state_block_bytes
from emulation.model.spec import Deployment, LinkSpec, Path

ON_NODE_MBPS = 10_000.0
"""The rate of a copy between two instances on one node."""

_BLOCK_MS = 0.15

Links = Mapping[tuple[str, str], LinkSpec]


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

    def ms_per_byte(self, links: Links) -> float:
        """State leaves at the rate of the slowest link on its way."""
        rates = (links[hop].rate_mbps for hop in pairwise(self.path))
        return 8e-3 / min(rates, default=ON_NODE_MBPS)

    def block_bytes(self, links: Links) -> int:
        """Blocks are short, so it matters little which of two copies on a link sends first."""
        return state_block_bytes(_BLOCK_MS / self.ms_per_byte(links))


def moves_between(old: Deployment, new: Deployment) -> tuple[StateMove, ...]:
    before = {flow.user: flow for flow in old.flows}
    return tuple(
        StateMove(flow.user, index, was.instance, now.instance, now.state_bytes, now.state_path)
        for flow in new.flows
        if flow.user in before
        for index, (was, now) in enumerate(zip(before[flow.user].stages, flow.stages, strict=False))
        if now.state_path and now.instance != was.instance
    )


def longest_copy_ms(links: Links, moves: Sequence[StateMove]) -> float:
    """An upper bound for any one copy, when all are made at once and no frame is in the way."""
    queued: Counter[tuple[str, str]] = Counter()
    for move in moves:
        queued.update(dict.fromkeys(pairwise(move.path), move.state_bytes))
    hop_ms = {k: size * 8e-3 / links[k].rate_mbps + links[k].delay_ms for k, size in queued.items()}
    return max(
        (
            sum(hop_ms[hop] for hop in pairwise(move.path))
            or move.state_bytes * move.ms_per_byte(links)
            for move in moves
        ),
        default=0.0,
    )
