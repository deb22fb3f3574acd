"""Builds the tables of a simulation from specifications, and runs the engine on them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, starmap
from typing import NamedTuple

import numpy as np

from emulation.errors import BacklogError
from emulation.model.packets import FULL_PACKET
from emulation.model.spec import Deployment, FlowSpec, Path, Recorded
from emulation.model.transition import TransitionSchedule
from emulation.simulator import tables as columns
from emulation.simulator.engine import Pause, run_events
from emulation.simulator.frame_blocks import MAX_BLOCK, blocks_of, sent_ms
from emulation.simulator.queues import instance_row, link_row
from emulation.simulator.tables import NONE, Part, Row, Step, Table, Tables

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
        self._routes = routes = _StepTable(deployment, change, delay_line_dilation)
        # A block holds all the frames that a source is expected to send, if there is room.
        room = min(max(_BUFFERED_FRAMES // (len(sources) or 1), _MIN_BLOCK), MAX_BLOCK)
        span_ms = max((s.numbers.stop * s.flow.traffic.frame_ms for s in sources), default=0.0)
        sizes = [min(_expected_frames(each, span_ms), room) for each in sources]
        self._blocks = [blocks_of(s.flow.traffic, n) for s, n in zip(sources, sizes, strict=True)]
        self._block_starts = [0, *accumulate(sizes)]
        self._result_starts = [0, *accumulate(len(each.counted) for each in sources)]
        works = _work_rows(sources, routes, recorded) if recorded else [[]] * len(sources)
        work_starts = [0, *accumulate(map(len, works))]
        rows = [
            (
                *(s.flow.air_ms, len(s.flow.legs), s.numbers.stop, s.end_ms, s.until_copied),
                *(s.counted.start, len(s.counted), self._result_starts[n]),
                *(work_starts[n], len(works[n]), 0, 0, s.numbers.start),
            )
            for n, s in enumerate(sources)
        ]
        starts = [(0.0, routes.add_flow(s.flow), s.numbers.start - 1) for s in sources]
        moves: list[Row] = []
        for move, deadline_ms in change.freeze_deadlines_ms().items() if change else ():
            starts.append((deadline_ms, routes.add_move(len(moves), move.path), 0))
            assert change
            moves.append(
                (
                    *(starts[-1][1], len(starts) - 1, change.switch_frames[move.user] - 1),
                    *(move.state_bytes, move.block_bytes(routes.links)),
                    *(move.ms_per_byte(routes.links), math.inf, math.inf, False, NONE),
                )
            )
        packets = np.zeros(len(starts), columns.PACKET)
        packets["time_ms"], packets["step"], packets["number"] = np.reshape(starts, (-1, 3)).T
        packets["source"], packets["result"] = np.arange(len(starts)), NONE
        results = self._result_starts[-1]
        self._tables = tables = Tables(
            globals=np.zeros(1, columns.GLOBALS),
            steps=np.array(routes.steps, columns.STEP),
            sources=np.array(rows, columns.SOURCE),
            links=np.array(routes.link_rows, columns.LINK),
            instances=np.array(routes.instance_rows, columns.INSTANCE),
            work=np.array([row for each in works for row in each], columns.WORK),
            moves=np.array(moves, columns.MOVE),
            packets=packets,
            buckets=np.full(routes.buckets(), NONE, np.int32),
            frame_ms=np.empty(self._block_starts[-1]),
            frame_bytes=np.empty(self._block_starts[-1], np.int64),
            delays_ms=np.full(results, math.nan),
            fates=np.zeros(results, np.uint8),
            parts_ms=np.zeros((results if parts else 0, len(Part))),
        )
        shared = tables.globals[0]
        shared.fault_ms = (change and change.fault_ms) or math.inf
        shared.moves_left, shared.unused = len(moves), NONE
        shared.under_way = shared.unscheduled = len(starts)
        shared.buckets_per_ms = routes.events_per_ms
        self._add_packets(8 * len(starts) + 64)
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
        tables, shared = self._tables, self._tables.globals[0]
        size = len(tables.packets)
        packets, heap = np.zeros(size + more, columns.PACKET), np.zeros(size + more, columns.EVENT)
        packets[:size], heap[: len(tables.heap)] = tables.packets, tables.heap
        packets["step"][size:], packets["next"][size:] = NONE, np.arange(size, size + more) + 1
        packets["next"][-1], shared.unused = shared.unused, size
        self._tables = tables._replace(packets=packets, heap=heap)


class _StepTable:
    """The steps of all sources, and the rows of the queues that they visit."""

    def __init__(
        self, deployment: Deployment, change: TransitionSchedule | None, dilation: float | None
    ) -> None:
        self.links = deployment.topology.directed_links()
        self._links_before = change.faults.before.directed_links() if change else self.links
        self._dilation = dilation
        self.instances = (change.old.instance_by_id if change else {}) | deployment.instance_by_id
        dead = change.faults.dead_nodes if change else frozenset()
        self.instance_rows = [instance_row(i, i.node in dead) for i in self.instances.values()]
        self._instance_numbers = {id_: number for number, id_ in enumerate(self.instances)}
        moves = list(enumerate(change.moves if change else ()))
        self._arriving = {(move.target, move.user): number for number, move in moves}
        self._leaving = {(move.source, move.user): number for number, move in moves}
        self.link_rows: list[Row] = []
        self._link_numbers: dict[tuple[str, str], int] = {}
        self._paths: dict[Path, list[Row]] = {}
        self.steps: list[Row] = []
        self.events_per_ms = 0.0
        """A rough figure, which affects only the speed."""

    def add_flow(self, flow: FlowSpec) -> int:
        """Returns the number of its first step."""
        steps, first = self.steps, len(self.steps)
        steps.append((Step.SEND, 0, 0))
        for stage, (leg, spec) in enumerate(zip(flow.legs, flow.stages, strict=False)):
            steps += self._crossing(leg)
            if (move := self._arriving.get((spec.instance, flow.user))) is not None:
                steps.append((Step.AWAIT_STATE, move, stage))
            steps.append((Step.INSTANCE, self._instance_numbers[spec.instance], stage))
            if (move := self._leaving.get((spec.instance, flow.user))) is not None:
                steps.append((Step.LEAVE_STATE, move, stage))
        steps += *self._crossing(flow.legs[-1]), (Step.RECEIVE, 0, 0)
        packets = flow.traffic.frame_bytes / FULL_PACKET + 1
        self.events_per_ms += (len(steps) - first) * packets / 2 / flow.traffic.frame_ms
        return first

    def add_move(self, move: int, path: Path) -> int:
        first = len(self.steps)
        self.steps += (Step.COPY_STATE, move, 0), *self._crossing(path), (Step.RESUME, move, 0)
        return first

    def buckets(self) -> int:
        """A power of 2, large enough for the buckets to span a usual round trip."""
        return 16 << len(self.steps).bit_length()

    def _crossing(self, path: Path) -> list[Row]:
        if path not in self._paths:
            for hop in pairwise(path):
                if self._link_numbers.setdefault(hop, len(self.link_rows)) == len(self.link_rows):
                    row = link_row(self._links_before[hop], self.links[hop], self._dilation)
                    self.link_rows.append(row)
            self._paths[path] = [(Step.LINK, self._link_numbers[h], 0) for h in pairwise(path)]
        return self._paths[path]


def _expected_frames(source: Source, span_ms: float) -> int:
    frames = max(span_ms, source.end_ms) / source.flow.traffic.frame_ms
    return int(1.1 * frames) + (_MIN_BLOCK if source.until_copied else 4)


def _work_rows(
    sources: Sequence[Source], routes: _StepTable, recorded: Recorded
) -> list[list[Row]]:
    """By source, a row for each stage of each frame up to its last recorded one."""
    by_user: dict[str, dict[int, Mapping[int, Row]]] = {}
    for (user, frame), stages in recorded.items():
        by_user.setdefault(user, {})[frame] = stages
    return [
        [
            (work.service_ms(routes.instances[spec.instance].cores), work.sent_bytes)
            if (work := by_user[flow.user].get(frame, {}).get(stage))
            else (0.0, 0)
            for frame in range(max(by_user.get(flow.user, ()), default=-1) + 1)
            for stage, spec in enumerate(flow.stages)
        ]
        for flow, *_ in sources
    ]
