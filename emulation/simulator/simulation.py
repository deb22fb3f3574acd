"""Builds the tables of a simulation from specifications, and runs the engine on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, starmap
from typing import NamedTuple

import numpy as np

from emulation.errors import BacklogError
from emulation.model.spec import Deployment, FlowSpec, Recorded
from emulation.model.transition import TransitionSchedule
from emulation.simulator import tables as columns
from emulation.simulator.engine import Pause, run_events
from emulation.simulator.frame_blocks import MAX_BLOCK, blocks_of, sent_ms
from emulation.simulator.routes import RouteTables
from emulation.simulator.tables import NONE, Part, Table, Tables, table

MAX_BACKLOG = 2_000_000
"""Packets under way at once in a steady state, beside `_BACKLOG_PER_USER` for each user."""
_BACKLOG_PER_USER = 100
_BUFFERED_FRAMES = 4_000_000
_MIN_BLOCK = 32


class Source(NamedTuple):
    """A user who sends the frames with these `numbers`, and then on until `end_ms`."""

    flow: FlowSpec
    numbers: range
    counted: range = range(0)
    """The frames whose fates and delays are kept."""
    end_ms: float = -math.inf
    until_copied: bool = False
    """It also goes on until all state has arrived."""


@dataclass(frozen=True)
class FrameResults:
    """What became of a source's counted frames, in the order of their numbers."""

    fates: Table
    delays_ms: Table
    """NaN for a lost frame."""
    parts_ms: Table
    """By frame and `Part`. It has no rows unless they were asked for."""


class Simulation:
    """Packets through ideal queues, starting from an empty network.

    With a `change`, `deployment` is its new one, and its faults and moves of state take place.
    Where a program's work on a frame is `recorded`, that replaces the instance's own values. Only
    the packets under way are held, so memory grows only with the counted frames.
    """

    def __init__(
        self,
        deployment: Deployment,
        sources: Sequence[Source],
        change: TransitionSchedule | None = None,
        *,
        recorded: Recorded | None = None,
        parts: bool = False,
        delay_line_dilation: float | None = None,
    ) -> None:
        self._sources, self._change = sources, change
        routes = RouteTables(deployment, change, delay_line_dilation)
        first_steps = [routes.add_flow(source.flow) for source in sources]
        moves = _move_table(change, routes, len(sources)) if change else Tables().moves
        work, works = _work_table(sources, routes, recorded or {})
        sizes = _block_sizes(sources)
        self._blocks = [blocks_of(s.flow.traffic, n) for s, n in zip(sources, sizes, strict=True)]
        self._block_starts = [0, *accumulate(sizes)]
        self._result_starts = [0, *accumulate(len(each.counted) for each in sources)]
        results = self._result_starts[-1]
        self._tables = Tables(
            globals=table(
                columns.GLOBALS,
                fault_ms=[(change and change.fault_ms) or math.inf],
                moves_left=len(moves),
                unused=NONE,
                under_way=len(sources) + len(moves),
                scheduled=len(sources) + len(moves),
                buckets_per_ms=routes.events_per_ms,
            ),
            steps=np.array(routes.steps, columns.STEP),
            sources=_source_table(sources, self._result_starts[:-1], works),
            links=np.array(routes.link_rows, columns.LINK),
            instances=np.array(routes.instance_rows, columns.INSTANCE),
            work=work,
            moves=moves,
            packets=_first_packets(sources, first_steps, moves),
            buckets=np.array([0 if sources else NONE], np.int32),
            frame_ms=np.empty(self._block_starts[-1]),
            frame_bytes=np.empty(self._block_starts[-1], np.int64),
            delays_ms=np.full(results, math.nan),
            fates=np.zeros(results, np.uint8),
            parts_ms=np.zeros((results if parts else 0, len(Part))),
        )
        self._add_packets(8 * len(self._tables.packets) + 64)
        for index, source in enumerate(sources):
            self._add_frames(index, skipped=source.numbers.start)

    def send_on(self, tail_ms: float) -> None:
        """Before `run`: all sources go on until this long after the last counted frame of any."""

        def last_ms(index: int, source: Source) -> float:
            row = self._block_starts[index] + source.counted[-1]
            if not source.numbers.start and row < self._block_starts[index + 1]:
                return float(self._tables.frame_ms[row])  # it need not be drawn again
            return sent_ms(source.flow.traffic, source.counted[-1])

        times_ms = starmap(last_ms, enumerate(self._sources))
        self._tables.sources["end_ms"] = max(times_ms, default=0.0) + tail_ms

    def run(self, before_ms: float = math.inf) -> None:
        """Raises `BacklogError` before a queue that grows without end fills the memory."""
        limit = math.inf if self._change else MAX_BACKLOG + _BACKLOG_PER_USER * len(self._sources)
        while (pause := run_events(self._tables, before_ms)) != Pause.DONE:
            shared = self._tables.globals[0]
            if shared.under_way > limit:
                raise BacklogError(f"over {limit:,} packets are under way at once")
            if pause == Pause.NEEDS_FRAMES:
                self._add_frames(shared.empty_source)
            elif pause == Pause.NEEDS_PACKETS:
                self._add_packets(len(self._tables.packets))

    def results(self) -> list[FrameResults]:
        """By source."""
        tables = self._tables
        return [
            FrameResults(tables.fates[a:b], tables.delays_ms[a:b], tables.parts_ms[a:b])
            for a, b in pairwise(self._result_starts)
        ]

    def frames_sent(self) -> list[int]:
        """By source, the number after its last frame."""
        numbers: list[int] = self._tables.sources["sent"].tolist()
        return numbers

    def interruptions_ms(self) -> list[float]:
        """By move, from the freeze of its state to the resumption. Infinite if that never came."""
        moves = self._tables.moves
        times_ms: list[float] = (moves["resumed_ms"] - moves["frozen_ms"]).tolist()
        return times_ms

    def snapshot(self, now_ms: float, frame: int) -> tuple[Table, Table]:
        """Where each packet is, with frames numbered from `frame`; and times from `now_ms`.

        The times are those until each packet takes its next step, and until each queue is free.
        """
        tables = self._tables
        packets = tables.packets[tables.packets["step"] != NONE]
        places = np.array([packets["behind"], packets["number"] - frame, packets["step"]])
        order = np.lexsort(places)
        times_ms = packets["time_ms"][order], tables.links["free_ms"], tables.instances["free_ms"]
        return places[:, order], np.maximum(np.concatenate(times_ms) - now_ms, 0)

    def _add_frames(self, index: int, skipped: int = 0) -> None:
        tables, (start, end) = self._tables, self._block_starts[index : index + 2]
        for _ in range(skipped // (end - start) + 1):
            tables.frame_ms[start:end], tables.frame_bytes[start:end] = next(self._blocks[index])
        tables.sources["cursor"][index] = start + skipped % (end - start)
        tables.sources["filled"][index] = end

    def _add_packets(self, more: int) -> None:
        """The event list grows with them, so that a bucket holds few events of later laps."""
        tables, shared = self._tables, self._tables.globals[0]
        size = len(tables.packets)
        packets, heap = np.zeros(size + more, columns.PACKET), np.zeros(size + more, columns.EVENT)
        packets[:size], heap[: len(tables.heap)] = tables.packets, tables.heap
        packets["step"][size:], packets["next"][size:] = NONE, np.arange(size, size + more) + 1
        packets["next"][-1], shared.unused = shared.unused, size
        buckets = np.full(4 << len(packets).bit_length(), NONE, np.int32)
        buckets[: len(tables.buckets)], shared.unsorted = tables.buckets, len(tables.buckets)
        self._tables = tables._replace(packets=packets, heap=heap, buckets=buckets)


def _block_sizes(sources: Sequence[Source]) -> list[int]:
    """A block holds all the frames that a source is expected to send, if there is room."""
    room = min(max(_BUFFERED_FRAMES // (len(sources) or 1), _MIN_BLOCK), MAX_BLOCK)
    span_ms = max((s.numbers.stop * s.flow.traffic.frame_ms for s in sources), default=0.0)

    def expected(source: Source) -> int:
        frames = max(span_ms, source.end_ms) / source.flow.traffic.frame_ms
        return int(1.1 * frames) + (_MIN_BLOCK if source.until_copied else 4)

    return [min(expected(source), room) for source in sources]


def _source_table(sources: Sequence[Source], results: Sequence[int], works: Sequence[int]) -> Table:
    return table(
        columns.SOURCE,
        air_ms=[s.flow.air_ms for s in sources],
        hops=[len(s.flow.legs) for s in sources],
        stop=[s.numbers.stop for s in sources],
        end_ms=[s.end_ms for s in sources],
        until_copied=[s.until_copied for s in sources],
        first_counted=[s.counted.start for s in sources],
        counted=[len(s.counted) for s in sources],
        first_result=results,
        first_work=np.cumsum(works) - works,
        works=works,
        sent=[s.numbers.start for s in sources],
    )


def _move_table(change: TransitionSchedule, routes: RouteTables, first_source: int) -> Table:
    moves = change.moves
    return table(
        columns.MOVE,
        first_step=[routes.add_move(number, move.path) for number, move in enumerate(moves)],
        source=first_source + np.arange(len(moves)),
        last_frame=[change.switch_frames[move.user] - 1 for move in moves],
        deadline_ms=change.freeze_deadlines_ms(),
        state_bytes=[move.state_bytes for move in moves],
        block_bytes=[move.block_bytes(routes.links) for move in moves],
        ms_per_byte=[move.ms_per_byte(routes.links) for move in moves],
        frozen_ms=math.inf,
        resumed_ms=math.inf,
        waiting=NONE,
    )


def _work_table(
    sources: Sequence[Source], routes: RouteTables, recorded: Recorded
) -> tuple[Table, list[int]]:
    """A row for each stage of each frame up to a source's last recorded one, and their counts."""
    frames: dict[str, int] = {}
    for user, frame in recorded:
        frames[user] = max(frames.get(user, 0), frame + 1)
    rows = [
        (work.service_ms(routes.instances[spec.instance].cores), work.sent_bytes)
        if (work := recorded.get((flow.user, frame), {}).get(stage))
        else (0.0, 0)
        for flow, *_ in sources
        for frame in range(frames.get(flow.user, 0))
        for stage, spec in enumerate(flow.stages)
    ]
    counts = [frames.get(s.flow.user, 0) * len(s.flow.stages) for s in sources]
    return np.array(rows, columns.WORK), counts


def _first_packets(sources: Sequence[Source], first_steps: Sequence[int], moves: Table) -> Table:
    """An empty frame for each user, and the deadline of each move, as one list of events."""
    count = len(sources) + len(moves)
    return table(
        columns.PACKET,
        source=np.arange(count),
        next=[*range(1, count), NONE][:count],
        time_ms=np.concatenate([np.zeros(len(sources)), moves["deadline_ms"]]),
        step=np.concatenate([first_steps, moves["first_step"]]),
        number=[s.numbers.start - 1 for s in sources] + [0] * len(moves),
        result=NONE,
    )
