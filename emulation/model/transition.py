"""The change from one deployment to the next: the state that moves, the faults, and their times.

The simulator and the testbed carry out the same `TransitionSchedule`.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from emulation.model.packets import state_block_bytes
from emulation.model.spec import Deployment, FlowSpec, LinkSpec, Path, Topology, TrafficSpec
from emulation.model.traffic import frames_before, send_schedule, sent_ms

_REACTION_PERIODS = 2
"""From a fault to the new plan. Noticing it and planning are not emulated."""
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


@dataclass(frozen=True)
class TransitionSchedule:
    """Users send by the old plan before `switch_ms`, and by the new plan from then on.

    A user who is in both plans follows one send schedule. All times are at the start of a period.
    """

    old: Deployment
    new: Deployment
    flight_periods: int
    """How many of the new periods a round trip may span, by either plan."""
    moves: tuple[StateMove, ...]
    faults: Faults

    @property
    def is_timed(self) -> bool:
        """Whether there is an interruption or an outage to measure."""
        return bool(self.moves or self.faults.affected)

    @property
    def needs_traffic(self) -> bool:
        """False if users only come and go, or instances only change their size."""
        legs = {flow.user: flow.legs for flow in self.old.flows}
        return self.is_timed or any(legs.get(f.user, f.legs) != f.legs for f in self.new.flows)

    @property
    def fault_ms(self) -> float | None:
        """A fault waits until every user has had a frame back, so that its outage has a start."""
        periods = self._first_periods + self.flight_periods
        return periods * self.new.period_ms if self.faults.affected else None

    @property
    def switch_ms(self) -> float:
        """Not before every user has sent a frame by the old plan."""
        fault_periods = self.flight_periods + _REACTION_PERIODS if self.faults.affected else 0
        return (self._first_periods + fault_periods) * self.new.period_ms

    @cached_property
    def switch_frames(self) -> dict[str, int]:
        """The number of each user's first frame from `switch_ms` on."""
        flows = *self.old.flows, *self.new.flows
        return {flow.user: frames_before(flow.traffic, self.switch_ms) for flow in flows}

    @cached_property
    def min_end_ms(self) -> float:
        """When every user has sent a frame by the new plan."""
        periods = self._periods_until_sent(self.new.flows, self.switch_frames)
        return max(periods, self.new.period_of(self.switch_ms) + 1) * self.new.period_ms

    @cached_property
    def copy_ms(self) -> float:
        """How long copying the states may take, over the links as the faults leave them."""
        return longest_copy_ms(self.new.topology.directed_links(), self.moves)

    def freezes(self) -> list[tuple[float, frozenset[str]]]:
        """When which users' states stop waiting for their last frame by the old plan."""
        overdue_ms = self.switch_ms + (2 * self.flight_periods + 1) * self.new.period_ms
        everyone = frozenset(move.user for move in self.moves)
        return [(self.switch_ms, self.faults.disconnected), (overdue_ms, everyone)]

    def freeze_deadlines_ms(self) -> list[float]:
        """The same for each of the moves."""
        freezes = self.freezes()
        return [next(ms for ms, users in freezes if m.user in users) for m in self.moves]

    @cached_property
    def _first_periods(self) -> int:
        return self._periods_until_sent(self.old.flows, {f.user: 0 for f in self.old.flows})

    def _periods_until_sent(self, flows: Iterable[FlowSpec], numbers: dict[str, int]) -> int:
        last_ms = max((sent_ms(flow.traffic, numbers[flow.user]) for flow in flows), default=0.0)
        return self.new.period_of(last_ms) + 1
