"""The state of a simulation, as tables of fixed size that compiled code can work on.

A packet follows its source's steps, row after row. Most steps are the visit to a queue.
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from emulation.simulator.compiling import inlined

Table: TypeAlias = NDArray[Any]
Row: TypeAlias = Any


class Step(IntEnum):
    """What happens to a packet at a step."""

    SEND = 0
    LINK = 1
    INSTANCE = 2
    RECEIVE = 3
    AWAIT_STATE = 4
    LEAVE_STATE = 5
    COPY_STATE = 6
    RESUME = 7


class Fate(IntEnum):
    """What became of a frame."""

    PENDING = 0
    """It was not sent, or it is still under way."""
    RETURNED = 1
    LINK_DOWN = 2
    SERVER_DOWN = 3
    STATE_GONE = 4
    """Its user's state had left the instance."""


class Part(IntEnum):
    """The parts of a frame's delay, as its last packet meets them."""

    AIR = 0
    PROPAGATION = 1
    LINKS = 2
    """Waiting for links, and being sent."""
    WAITING = 3
    """For an instance, or for the user's state to reach it."""
    SERVICE = 4


NONE = -1
"""In place of a row's number."""
STOPPED = -1.0
"""In place of the time at which a packet reaches its next step: it was kept, or it has ended."""


def _columns(**types: str) -> np.dtype[Any]:
    return np.dtype((np.record, np.dtype(list(types.items()), align=True)))


STEP = _columns(
    kind="i4",
    target="i4",  # its row in the table that this kind of step works on
    stage="i4",
)
PACKET = _columns(
    time_ms="f8",  # when it reaches its step
    step="i4",
    next="i4",  # in the one list that holds it: unused, scheduled, or waiting for state
    source="i4",  # this and the next two columns order packets with equal times
    number="i4",  # of its frame or its block of state
    behind="i4",  # how many packets of the same frame follow it
    ahead="i4",  # how many full packets it stands for too, until a link has sent them
    wire_bytes="i8",
    frame_bytes="i8",
    sent_ms="f8",
    result="i8",  # its row in the results, if it is the last packet of a counted frame
)
SOURCE = _columns(
    air_ms="f8",
    hops="i8",
    stop="i8",  # it sends all frames before this number,
    end_ms="f8",  # and then all before this time,
    until_copied="i8",  # and, if this is set, goes on until all state has arrived
    first_counted="i8",
    counted="i8",
    first_result="i8",
    first_work="i8",
    works="i8",
    cursor="i8",  # its next frames are in `frame_ms` and `frame_bytes` from here
    filled="i8",  # to here
    sent="i8",  # the number after its last frame so far
)
LINK = _columns(
    free_ms="f8",
    ms_per_byte="f8",
    delay_ms="f8",
    lead_ms="f8",  # a packet gets its delay this long before it is sent, or else as it arrives
    later_ms_per_byte="f8",  # these three hold from the time of the faults
    later_delay_ms="f8",
    fails="i8",
)
INSTANCE = _columns(free_ms="f8", ms_per_byte="f8", output_ratio="f8", fails="i8")
WORK = _columns(service_ms="f8", sent_bytes="i8")  # with no bytes where nothing was recorded
MOVE = _columns(
    first_step="i8",
    source="i8",
    last_frame="i8",  # by the old plan
    deadline_ms="f8",  # when the state is frozen even without that frame
    state_bytes="i8",
    block_bytes="i8",
    ms_per_byte="f8",
    frozen_ms="f8",
    resumed_ms="f8",
    started="i8",
    waiting="i8",  # the first of the packets that wait for it
)
GLOBALS = _columns(
    fault_ms="f8",
    copied_ms="f8",  # when the last state arrived
    moves_left="i8",
    unused="i8",  # the first of the unused packets
    under_way="i8",
    unsorted="i8",  # so many of the first buckets hold events that belong in others
    events="i8",  # in the heap
    scheduled="i8",  # in the heap and in the buckets
    bucket="i8",  # the number of the one that is now in the heap
    buckets_per_ms="f8",
    empty_source="i8",
)
EVENT = _columns(time_ms="f8", packet="i8")


def table(columns: np.dtype[Any], **values: Any) -> Table:
    """With as many rows as the first of these columns has values. Other columns are 0."""
    rows = np.zeros(len(next(iter(values.values()))), columns)
    for name, column in values.items():
        rows[name] = column
    return rows


def _empty(columns: np.dtype[Any] | type) -> Table:
    return np.empty(0, columns)


class Tables(NamedTuple):
    globals: Table = _empty(GLOBALS)
    """One row."""
    steps: Table = _empty(STEP)
    sources: Table = _empty(SOURCE)
    links: Table = _empty(LINK)
    instances: Table = _empty(INSTANCE)
    work: Table = _empty(WORK)
    """By source, frame and stage."""
    moves: Table = _empty(MOVE)
    packets: Table = _empty(PACKET)
    heap: Table = _empty(EVENT)
    buckets: Table = _empty(np.int32)
    frame_ms: Table = _empty(np.float64)
    frame_bytes: Table = _empty(np.int64)
    delays_ms: Table = _empty(np.float64)
    """This and the next two hold the results."""
    fates: Table = _empty(np.uint8)
    parts_ms: Table = np.empty((0, len(Part)))
    """Without rows, if the parts are not recorded."""


@inlined
def new_packet(tables: Tables, step: int, source: int, number: int) -> int:
    shared = tables.globals[0]
    index: int = shared.unused
    packet = tables.packets[index]
    shared.unused = packet.next
    shared.under_way += 1
    packet.step, packet.source, packet.number = step, source, number
    packet.behind, packet.ahead, packet.result = 0, 0, NONE
    return index


@inlined
def end_packet(tables: Tables, index: int, fate: Fate, delay_ms: float = math.nan) -> float:
    shared, packet = tables.globals[0], tables.packets[index]
    if packet.result != NONE:
        tables.fates[packet.result], tables.delays_ms[packet.result] = fate.value, delay_ms
    packet.step, packet.next = NONE, shared.unused
    shared.unused = index
    shared.under_way -= 1
    return STOPPED


@inlined
def add_part(tables: Tables, packet: Row, part: Part, time_ms: float) -> None:
    if len(tables.parts_ms) and packet.result != NONE:
        tables.parts_ms[packet.result, part.value] += time_ms
