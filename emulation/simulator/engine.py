"""The event loop, and the steps that are no queue: users' frames, and state that moves."""

from enum import IntEnum

from emulation.model.packets import split_into_packets, split_state_block
from emulation.simulator.compiling import compiled, inlined
from emulation.simulator.event_list import schedule, sort_buckets, take_next
from emulation.simulator.queues import cross_link, visit_instance
from emulation.simulator.tables import (
    NONE,
    STOPPED,
    Fate,
    Part,
    Row,
    Step,
    Tables,
    add_part,
    end_packet,
    new_packet,
)

_EVENTS_PER_CALL = 2_000_000  # Python sees Ctrl-C only between two calls

inlined(split_state_block)


class Pause(IntEnum):
    """Why `run_events` returned."""

    DONE = 0
    BUSY = 1
    NEEDS_FRAMES = 2
    NEEDS_PACKETS = 3


@compiled(Tables(), 0.0)
def run_events(tables: Tables, before_ms: float) -> int:
    """Handles the events before that time, until Python has to do something. Returns a `Pause`."""
    sort_buckets(tables)
    for _ in range(_EVENTS_PER_CALL):
        index = take_next(tables, before_ms)
        if index == NONE:
            return Pause.DONE.value
        packet = tables.packets[index]
        time_ms, pause = packet.time_ms, Pause.BUSY
        while time_ms == packet.time_ms:  # a step that takes no time needs no event
            pause = _obstacle(tables, packet)
            if pause != Pause.BUSY:
                break
            time_ms = _take_step(tables, index)
            if time_ms != STOPPED:
                packet.step += 1
                if tables.steps[packet.step].kind == Step.RECEIVE:
                    time_ms = _receive(tables, index, time_ms)
        if time_ms != STOPPED:
            schedule(tables, index, time_ms)
        if pause != Pause.BUSY:
            return pause.value
    return Pause.BUSY.value


@inlined
def _obstacle(tables: Tables, packet: Row) -> Pause:
    shared = tables.globals[0]
    if shared.under_way + packet.ahead + 1 >= len(tables.packets):
        return Pause.NEEDS_PACKETS
    if tables.steps[packet.step].kind == Step.SEND:
        source = tables.sources[packet.source]
        if source.cursor == source.filled:
            shared.empty_source = packet.source
            return Pause.NEEDS_FRAMES
    return Pause.BUSY


@inlined
def _take_step(tables: Tables, index: int) -> float:
    step = tables.steps[tables.packets[index].step]
    if step.kind == Step.LINK:
        return cross_link(tables, index, step)
    if step.kind == Step.INSTANCE:
        return visit_instance(tables, index, step)
    if step.kind == Step.SEND:
        return _send(tables, index)
    move = tables.moves[step.target]
    if step.kind == Step.COPY_STATE:
        return _copy_state(tables, index, move)
    if step.kind == Step.AWAIT_STATE:
        return _await_state(tables, index, move)
    if step.kind == Step.LEAVE_STATE:
        return _leave_state(tables, index, move)
    return _resume(tables, index, move)


@inlined
def _send(tables: Tables, index: int) -> float:
    """A frame reaches the gNB, and its user's next one is scheduled. An empty one starts a user."""
    packet, shared = tables.packets[index], tables.globals[0]
    source, number = tables.sources[packet.source], packet.number + 1
    sent_ms = tables.frame_ms[source.cursor]
    copying = source.until_copied and (shared.moves_left or packet.sent_ms < shared.copied_ms)
    if number < source.stop or sent_ms < source.end_ms or copying:
        following = new_packet(tables, packet.step, packet.source, number)
        frame = tables.packets[following]
        frame.sent_ms, frame.frame_bytes = sent_ms, tables.frame_bytes[source.cursor]
        if 0 <= number - source.first_counted < source.counted:
            frame.result = source.first_result + number - source.first_counted
        source.cursor, source.sent = source.cursor + 1, number + 1
        schedule(tables, following, sent_ms + source.air_ms)
    if not packet.frame_bytes:
        return end_packet(tables, index, Fate.PENDING)
    packet.ahead, packet.wire_bytes = split_into_packets(packet.frame_bytes, source.hops)
    return float(packet.time_ms)


@inlined
def _receive(tables: Tables, index: int, at_gnb_ms: float) -> float:
    packet = tables.packets[index]
    air_ms = tables.sources[packet.source].air_ms
    add_part(tables, packet, Part.AIR, 2 * air_ms)
    return end_packet(tables, index, Fate.RETURNED, at_gnb_ms - (packet.sent_ms - air_ms))


@inlined
def _leave_state(tables: Tables, index: int, move: Row) -> float:
    """After the old instance. It freezes the state once the old plan's last frame is served."""
    packet = tables.packets[index]
    if move.frozen_ms <= packet.time_ms:
        return end_packet(tables, index, Fate.STATE_GONE)
    if packet.number >= move.last_frame:
        move.frozen_ms = packet.time_ms
        schedule(tables, new_packet(tables, move.first_step, move.source, 0), packet.time_ms)
    return float(packet.time_ms)


@inlined
def _copy_state(tables: Tables, index: int, move: Row) -> float:
    """Sends a block of state, and schedules the next. A deadline schedules the first one too."""
    packet = tables.packets[index]
    if not packet.number:
        if move.started:
            return end_packet(tables, index, Fate.PENDING)
        move.started, move.frozen_ms = True, packet.time_ms
    packet.frame_bytes = left = move.state_bytes - packet.number * move.block_bytes
    if left > move.block_bytes:
        following = new_packet(tables, packet.step, packet.source, packet.number + 1)
        schedule(tables, following, packet.time_ms + move.block_bytes * move.ms_per_byte)
    packet.ahead, packet.wire_bytes = split_state_block(min(left, move.block_bytes))
    return float(packet.time_ms)


@inlined
def _await_state(tables: Tables, index: int, move: Row) -> float:
    """Before the new instance. Frames wait here until their user's state has arrived."""
    packet = tables.packets[index]
    if move.resumed_ms <= packet.time_ms:
        return float(packet.time_ms)
    packet.next, move.waiting = move.waiting, index
    return STOPPED


@inlined
def _resume(tables: Tables, index: int, move: Row) -> float:
    block, shared = tables.packets[index], tables.globals[0]
    if block.frame_bytes <= move.block_bytes:  # the last one
        move.resumed_ms = shared.copied_ms = block.time_ms
        shared.moves_left -= 1
        while move.waiting != NONE:
            waiting, packet = move.waiting, tables.packets[move.waiting]
            move.waiting = packet.next
            add_part(tables, packet, Part.WAITING, block.time_ms - packet.time_ms)
            schedule(tables, waiting, block.time_ms)
    return end_packet(tables, index, Fate.PENDING)
