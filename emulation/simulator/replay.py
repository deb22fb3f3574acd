"""The simulator: a discrete-event simulation of the same packets through ideal FIFO queues.

Links store and forward packet by packet; an instance serves whole frames. `ctl simulate` reports
these delays, and measurements are checked against them. No measured value comes from here.

Only the packets under way are held, so memory does not grow with the number of frames.
"""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from heapq import heappop, heappush, heapreplace, merge
from itertools import chain, count, islice, pairwise, takewhile
from typing import Any, TypeAlias

from emulation.errors import BacklogError
from emulation.model.packets import FULL_PACKET, output_bytes, split_into_packets
from emulation.model.spec import Deployment, FlowSpec, Recorded, RecordedWork
from emulation.model.traffic import frames_of

Delays: TypeAlias = "array[float]"

MAX_BACKLOG = 2_000_000
"""Packets under way at once, beside `_BACKLOG_PER_USER` for each user."""
_BACKLOG_PER_USER = 100

_Step: TypeAlias = "tuple[int, float, float, _Step | None, _Train | None]"
"""A queue, the time in its server, the delay after it, the next step, and packets that go ahead."""
_Train: TypeAlias = "tuple[int, float, _Step]"
"""How many full packets leave before a frame's last, the time for each, and their next step."""
_Event = tuple[float, int, Any, tuple[Callable[[float], None], float] | None]
"""An arrival at a step. Ties go by user, frame and packet. Last, where the delay is recorded."""

_PACKET_BITS, _FRAME_BITS = 16, 40
_LAST: _Event = math.inf, 0, None, None
_ROUNDING_MS = 1e-9


def replay(
    deployment: Deployment,
    counted: Mapping[str, range],
    end_ms: float = -math.inf,
    recorded: Recorded | None = None,
) -> dict[str, Delays]:
    """The delays in ms of each user's `counted` frames, starting from an empty network.

    A user sends from its first frame to its last counted one, and then on until `end_ms`. Where a
    program's work on a frame is `recorded`, that replaces the instance's own values.
    """
    simulation = _Simulation(deployment, counted, end_ms, recorded)
    simulation.run(chain(simulation.sends, [_LAST]))
    return simulation.delays


def replay_until_repeating(deployment: Deployment, max_periods: int) -> dict[str, Delays] | None:
    """The delays of periodic traffic from frame 0 on. Each user's last one then repeats for ever.

    That is so once a period leaves every queue and packet as the period before left them. Equal
    delays alone do not show it: one wait can grow while a later one shrinks. None if that takes
    more than `max_periods`.
    """
    endless = {flow.user: range(1 << _FRAME_BITS) for flow in deployment.flows}
    simulation = _Simulation(deployment, endless, -math.inf, None)
    before: dict[object, float] | None = None
    for period in range(max_periods):
        sends = list(islice(simulation.sends, len(endless)))
        simulation.run(sends)
        if sends and all(simulation.delays.values()):  # so every user has begun to send
            state = simulation.state(sends[-1][0], period)
            if (
                before is not None
                and before.keys() == state.keys()
                and all(abs(before[key] - ms) < _ROUNDING_MS for key, ms in state.items())
            ):
                return simulation.delays
            before = state
    return None


class _Simulation:
    def __init__(
        self,
        deployment: Deployment,
        counted: Mapping[str, range],
        end_ms: float,
        recorded: Recorded | None,
    ) -> None:
        queues: defaultdict[object, int] = defaultdict(count().__next__)
        links = {
            ends: (queues[ends], 8e-3 / link.rate_mbps, link.delay_ms)
            for ends, link in deployment.topology.directed_links().items()
        }
        self.delays = {flow.user: array("d") for flow in deployment.flows}
        sources = []
        for index, flow in enumerate(deployment.flows):
            route, user = _Itinerary(deployment, flow, links, queues), flow.user
            sources.append(_sends(route, index, counted[user], end_ms, self.delays[user], recorded))
        self.sends = iter(merge(*sources))
        self._free_ms = [0.0] * len(queues)
        self._events = [_LAST]

    def run(self, sends: Iterable[_Event]) -> None:
        """The event loop, up to the last of these sends.

        Lindley's recursion gives a departure on arrival, so that is no event.
        """
        free_ms, events = self._free_ms, self._events
        limit = MAX_BACKLOG + _BACKLOG_PER_USER * len(self.delays)
        for send in sends:
            until_ms = send[0]
            while events[0][0] < until_ms:
                now_ms, order, (queue, busy_ms, after_ms, step, train), record = events[0]
                if free_ms[queue] > now_ms:
                    now_ms = free_ms[queue]
                free_ms[queue] = done_ms = now_ms + busy_ms
                if step:
                    heapreplace(events, (done_ms + after_ms, order, step, record))
                else:
                    heappop(events)
                    if record:
                        record[0](done_ms + after_ms - record[1])
                if train:
                    packets, busy_ms, step = train
                    now_ms += after_ms
                    for packet in range(order - packets, order):
                        now_ms += busy_ms
                        heappush(events, (now_ms, packet, step, None))
            heappush(events, send)
            if len(events) > limit:
                raise BacklogError(f"over {limit:,} packets are under way at once")

    def state(self, now_ms: float, frame: int) -> dict[object, float]:
        """The time until each queue is free, and until each packet takes its next step.

        Packets are numbered from `frame`. Equal frames of one user share their steps.
        """
        state: dict[object, float] = {
            queue: max(free_ms - now_ms, 0.0) for queue, free_ms in enumerate(self._free_ms)
        }
        for time_ms, order, step, _ in self._events:
            if step:
                state[order - (frame << _PACKET_BITS), id(step)] = time_ms - now_ms
        return state


def _sends(
    route: "_Itinerary",
    index: int,
    counted: range,
    end_ms: float,
    delays: Delays,
    recorded: Recorded | None,
) -> Iterator[_Event]:
    air_ms, append, last_bytes, step = route.flow.air_ms, delays.append, 0, None
    frames = frames_of(route.flow.traffic)
    later = takewhile(lambda frame: frame[0] < end_ms, frames)
    for number, (sent_ms, size) in chain(
        zip(range(counted.stop), frames, strict=False), enumerate(later, counted.stop)
    ):
        if recorded:
            step = route.first_step(size, recorded.get((route.flow.user, number)))
        elif size != last_bytes:
            last_bytes, step = size, route.first_step(size)
        order = (index << _FRAME_BITS | number) << _PACKET_BITS
        record = (append, sent_ms - air_ms) if number in counted else None
        yield sent_ms + air_ms, order, step, record


class _Itinerary:
    """The queues that one user's frames pass."""

    def __init__(
        self,
        deployment: Deployment,
        flow: FlowSpec,
        links: Mapping[tuple[str, str], tuple[int, float, float]],
        queues: Mapping[object, int],
    ) -> None:
        self.flow = flow
        instances = [deployment.instance_by_id[stage.instance] for stage in flow.stages]
        self._stages = [(i.service_ms(1), i.output_ratio, i.cores) for i in instances]
        stages = [queues[instance.id] for instance in instances]
        self._legs_backwards = []
        for leg, stage in zip(flow.legs[::-1], [None, *stages[::-1]], strict=True):
            later = [links[ends] for ends in pairwise(leg)][::-1]
            first = later.pop() if later else None
            full_packet: _Step | None = None
            for queue, ms_per_byte, delay_ms in later:
                full_packet = queue, FULL_PACKET * ms_per_byte, delay_ms, full_packet, None
            self._legs_backwards.append((stage, first, later, full_packet))

    def first_step(
        self, size: int, work: Mapping[int, RecordedWork] | None = None
    ) -> "_Step | None":
        """A frame's steps as a linked list, which follows the last packet of each leg.

        A frame's packets enter a leg's first link together, so one event does for them all.
        """
        sizes = [size]
        services_ms: list[float] = []
        for ms_per_byte, ratio, cores in self._stages:
            if work and len(services_ms) in work:
                done = work[len(services_ms)]
                services_ms.append(done.service_ms(cores))
                size = done.sent_bytes
            else:
                services_ms.append(size * ms_per_byte)
                size = size if ratio == 1 else output_bytes(size, ratio)
            sizes.append(size)
        hops = len(sizes)
        step: _Step | None = None
        for stage, first, later, full_packet in self._legs_backwards:
            size = sizes.pop()
            if stage is not None:
                step = stage, services_ms.pop(), 0.0, step, None
            if first:
                full, last_bytes = split_into_packets(size, hops)
                for queue, ms_per_byte, delay_ms in later:
                    step = queue, last_bytes * ms_per_byte, delay_ms, step, None
                queue, ms_per_byte, delay_ms = first
                full_ms = FULL_PACKET * ms_per_byte
                train = (full, full_ms, full_packet) if full and full_packet else None
                step = queue, full * full_ms + last_bytes * ms_per_byte, delay_ms, step, train
        return step
