"""A discrete-event simulation of a transition, through the ideal queues of the simulator.

It adds what only a transition has: state on the links, frames that wait for it, and faults.
Measured interruptions and outages are checked against it.
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from emulation.model.observations import Transition
from emulation.model.packets import (
    STATE_HEADER,
    burst_bytes,
    fragment_sizes,
    output_bytes,
    packet_sizes,
    state_blocks,
)
from emulation.model.spec import FlowSpec, InstanceSpec, LinkSpec, Path, Recorded
from emulation.model.traffic import Frames, frames_of
from emulation.simulator.program_costs import recorded
from emulation.transition.faults import outage_ms
from emulation.transition.schedule import TransitionSchedule
from emulation.transition.state_moves import StateMove

_Action = Callable[[], None]


class _FrameUnderWay(NamedTuple):
    flow: FlowSpec
    number: int
    sent_ms: float
    size: int
    leg: int = 0


@dataclass(frozen=True)
class ReplayedTransition:
    interruptions_ms: dict[tuple[str, int], float]
    """By user and stage."""
    outages_ms: dict[str, float | None]
    """For each user whom a fault hit. None if it does not return."""


def replay_transition(
    schedule: TransitionSchedule, frames_sent: Mapping[str, int] | None = None
) -> ReplayedTransition:
    """Replay the schedule, with as many frames from each user as `frames_sent` says.

    Without it, users send as in a deployment: until all state has arrived.
    """
    return _TransitionSimulation(schedule, {}).run(frames_sent)


def with_expected(
    measured: Transition, schedule: TransitionSchedule, delay_line: bool
) -> Transition:
    """The measured transition, with the replay's figure beside each interruption and outage.

    Programs take the times that were recorded, and their states have the sizes that arrived.
    `delay_line` says that the delay line, and not netem, delayed the packets.
    """
    moves = (
        replace(move, state_bytes=transfer.state_bytes)
        if schedule.new.instance_by_id[move.target].program and transfer.interruption_ms is not None
        else move
        for move, transfer in zip(schedule.moves, measured.transfers, strict=True)
    )
    schedule, dilation = replace(schedule, moves=tuple(moves)), measured.dilation or 1
    work = recorded((schedule.old, schedule.new), measured.work, dilation)
    simulation = _TransitionSimulation(schedule, work, dilation if delay_line else None)
    ideal = simulation.run(measured.frames_sent)
    return replace(
        measured,
        transfers=tuple(
            replace(each, expected_ms=ideal.interruptions_ms.get((each.user, each.stage)))
            for each in measured.transfers
        ),
        outages=tuple(
            replace(each, expected_ms=ideal.outages_ms[each.user]) for each in measured.outages
        ),
    )


class _TransitionSimulation:
    def __init__(
        self, schedule: TransitionSchedule, work: Recorded, delay_line_dilation: float | None = None
    ) -> None:
        old, new = schedule.old, schedule.new
        self._schedule, self._work = schedule, work
        self._delay_line_dilation = delay_line_dilation
        self._fault_ms = schedule.fault_ms or math.inf
        self._links_before = schedule.faults.before.directed_links()
        self._links_after = new.topology.directed_links()
        self._instances = {i.id: i for i in (*old.instances, *new.instances)}
        self._now = 0.0
        self._events: list[tuple[float, int, _Action]] = []
        self._sequence = itertools.count()
        self._free_at: dict[object, float] = {}
        self._leaving = {(move.source, move.user): move for move in schedule.moves}
        self._frozen_at: dict[StateMove, float] = {}
        self._held_back: dict[tuple[str, str], list[_Action]] = {
            (move.target, move.user): [] for move in schedule.moves
        }
        self._interruptions_ms: dict[tuple[str, int], float] = {}
        self._delays_ms: defaultdict[str, list[tuple[int, float]]] = defaultdict(list)

    def run(self, frames_sent: Mapping[str, int] | None) -> ReplayedTransition:
        schedule, switch = self._schedule, self._schedule.switch_frames
        for flow in schedule.old.flows:
            self._send_next(flow, itertools.islice(frames_of(flow.traffic), switch[flow.user]), 0)
        for flow in schedule.new.flows:
            end = None if frames_sent is None else frames_sent.get(flow.user, 0)
            frames: Frames = itertools.islice(frames_of(flow.traffic), switch[flow.user], end)
            if frames_sent is None:
                frames = itertools.takewhile(self._is_needed, frames)
            self._send_next(flow, frames, switch[flow.user])
        for time_ms, users in schedule.freezes():
            for move in schedule.moves:
                if move.user in users:
                    self._at(time_ms, partial(self._freeze, move))
        while self._events:
            self._now, _, action = heapq.heappop(self._events)
            action()
        outages_ms = {
            flow.user: outage_ms(self._delays_ms[flow.user], flow.traffic, switch[flow.user])
            for flow in schedule.old.flows
            if flow.user in schedule.faults.affected
        }
        return ReplayedTransition(self._interruptions_ms, outages_ms)

    def _is_needed(self, frame: tuple[float, int]) -> bool:
        return frame[0] < self._schedule.min_end_ms or bool(self._held_back)

    def _send_next(self, flow: FlowSpec, frames: Frames, number: int) -> None:
        if following := next(frames, None):
            frame = _FrameUnderWay(flow, number, *following)
            self._at(frame.sent_ms + flow.air_ms, partial(self._start_leg, frame))
            self._at(frame.sent_ms, partial(self._send_next, flow, frames, number + 1))

    def _at(self, time_ms: float, action: _Action) -> None:
        heapq.heappush(self._events, (time_ms, next(self._sequence), action))

    def _occupy(self, queue: object, busy_ms: float) -> float:
        self._free_at[queue] = max(self._now, self._free_at.get(queue, 0.0)) + busy_ms
        return self._free_at[queue]

    def _send(self, path: Path, sizes: Sequence[int], arrived: _Action | None) -> None:
        """Packets keep their order, so all have arrived when the last has."""
        for size in sizes[:-1]:
            self._forward(path, size, None)
        self._forward(path, sizes[-1], arrived)

    def _forward(self, path: Path, size: int, arrived: _Action | None) -> None:
        if len(path) > 1:
            hop = path[0], path[1]
            rate_mbps = self._link(hop, self._now).rate_mbps
            sent_ms = self._occupy(hop, size * 8e-3 / rate_mbps)
            across_ms = sent_ms + self._link(hop, self._delayed_at(sent_ms, rate_mbps)).delay_ms
            if across_ms < self._fault_ms or self._links_after[hop].up:
                self._at(across_ms, partial(self._forward, path[1:], size, arrived))
        elif arrived:
            arrived()

    def _link(self, hop: tuple[str, str], time_ms: float) -> LinkSpec:
        return (self._links_before if time_ms < self._fault_ms else self._links_after)[hop]

    def _delayed_at(self, sent_ms: float, rate_mbps: float) -> float:
        """When a packet gets the link's delay, which it then keeps through a fault.

        netem gives it as the packet joins the queue. The delay line is behind the token bucket,
        which lets a packet out up to one burst before its last bit is due.
        """
        if self._delay_line_dilation is None:
            return self._now
        burst = burst_bytes(rate_mbps * 1e6 / 8 / self._delay_line_dilation)
        return max(self._now, sent_ms - burst * 8e-3 / rate_mbps)

    def _start_leg(self, frame: _FrameUnderWay) -> None:
        legs = frame.flow.legs
        sizes = packet_sizes(frame.size, len(legs))
        self._send(legs[frame.leg], sizes, partial(self._end_leg, frame))

    def _end_leg(self, frame: _FrameUnderWay) -> None:
        flow = frame.flow
        if frame.leg == len(flow.stages):
            delay_ms = self._now + flow.air_ms - frame.sent_ms
            self._delays_ms[flow.user].append((frame.number, delay_ms))
            return
        instance = self._instances[flow.stages[frame.leg].instance]
        if (instance.id, flow.user) in self._held_back:
            self._held_back[instance.id, flow.user].append(partial(self._end_leg, frame))
            return
        service_ms = instance.service_ms(frame.size)
        size = output_bytes(frame.size, instance.output_ratio)
        if work := self._work.get((flow.user, frame.number), {}).get(frame.leg):
            service_ms, size = work.service_ms(instance.cores), work.sent_bytes
        done_ms = self._occupy(instance.id, service_ms)
        if done_ms < self._fault_ms or instance.node not in self._schedule.faults.dead_nodes:
            self._at(done_ms, partial(self._served, frame._replace(size=size), instance))

    def _served(self, frame: _FrameUnderWay, instance: InstanceSpec) -> None:
        user = frame.flow.user
        move = self._leaving.get((instance.id, user))
        if move not in self._frozen_at:  # without its state, an instance drops the frame
            self._start_leg(frame._replace(leg=frame.leg + 1))
            if move and frame.number >= self._schedule.switch_frames[user] - 1:
                self._freeze(move)

    def _freeze(self, move: StateMove) -> None:
        if move in self._frozen_at:
            return
        self._frozen_at[move] = due_ms = self._now
        blocks = state_blocks(move.state_bytes, move.block_bytes(self._links_after))
        ms_per_byte = move.ms_per_byte(self._links_after)
        for number, size in enumerate(blocks, 1):
            arrived = partial(self._resume, move) if number == len(blocks) else None
            packets = fragment_sizes(STATE_HEADER.size + size)
            self._at(due_ms, partial(self._send, move.path, packets, arrived))
            due_ms += size * ms_per_byte

    def _resume(self, move: StateMove) -> None:
        self._interruptions_ms[move.user, move.stage] = self._now - self._frozen_at[move]
        for serve in self._held_back.pop((move.target, move.user)):
            serve()
