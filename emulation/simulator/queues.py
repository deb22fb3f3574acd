"""The kinds of queue. Each is a function that makes its row, and one that takes an arrival.

The second returns when the packet reaches its next step, or `STOPPED`. Both kinds are FIFO, so
Lindley's recursion gives the departure at once. A kind that cannot know it yet keeps the packet
and calls `schedule` later, as `engine._await_state` does.
"""

import math

from emulation.model.packets import FULL_PACKET, burst_bytes, output_bytes, split_into_packets
from emulation.model.spec import InstanceSpec, LinkSpec
from emulation.simulator.compiling import inlined
from emulation.simulator.event_list import schedule
from emulation.simulator.tables import (
    Fate,
    Part,
    Row,
    Step,
    Tables,
    add_part,
    end_packet,
    new_packet,
)

inlined(output_bytes)
inlined(split_into_packets)


def link_row(before: LinkSpec, after: LinkSpec, delay_line_dilation: float | None) -> Row:
    """One direction of a link, before and after the faults.

    A packet keeps the delay that it got through a fault. netem gives it as the packet joins the
    queue. The delay line is behind the token bucket, which lets a packet out up to one burst before
    its last bit is due.
    """
    ms_per_byte, lead_ms = 8e-3 / before.rate_mbps, math.inf
    if delay_line_dilation:
        lead_ms = burst_bytes(before.rate_mbps * 1e6 / 8 / delay_line_dilation) * ms_per_byte
    later = 8e-3 / after.rate_mbps, after.delay_ms, not after.up
    return 0.0, ms_per_byte, before.delay_ms, lead_ms, *later


@inlined
def cross_link(tables: Tables, index: int, step: Row) -> float:
    """Stores and forwards packet by packet. A frame's packets enter a leg's first link together.

    Packets keep their order, so a frame has arrived when its last packet has. The others end at
    the last link of the leg.
    """
    packet, link = tables.packets[index], tables.links[step.target]
    now_ms, fault_ms = packet.time_ms, tables.globals[0].fault_ms
    ms_per_byte = link.ms_per_byte if now_ms < fault_ms else link.later_ms_per_byte
    start_ms, full_ms = max(now_ms, link.free_ms), FULL_PACKET * ms_per_byte
    link.free_ms = done_ms = start_ms + (packet.ahead * full_ms + packet.wire_bytes * ms_per_byte)
    goes_on = tables.steps[packet.step + 1].kind == Step.LINK
    if packet.ahead and goes_on:
        across_ms = start_ms + link.delay_ms
        for behind in range(packet.ahead, 0, -1):
            across_ms += full_ms
            delay_ms = _delay_ms(link, now_ms, across_ms - link.delay_ms, fault_ms)
            arrival_ms = across_ms + (delay_ms - link.delay_ms)
            if arrival_ms < fault_ms or not link.fails:
                full = new_packet(tables, packet.step + 1, packet.source, packet.number)
                tables.packets[full].behind, tables.packets[full].wire_bytes = behind, FULL_PACKET
                schedule(tables, full, arrival_ms)
    packet.ahead = 0
    if packet.behind and not goes_on:
        return end_packet(tables, index, Fate.PENDING)
    delay_ms = _delay_ms(link, now_ms, done_ms, fault_ms)
    if link.fails and done_ms + delay_ms >= fault_ms:
        return end_packet(tables, index, Fate.LINK_DOWN)
    add_part(tables, packet, Part.LINKS, done_ms - now_ms)
    add_part(tables, packet, Part.PROPAGATION, delay_ms)
    return float(done_ms + delay_ms)


@inlined
def _delay_ms(link: Row, now_ms: float, sent_ms: float, fault_ms: float) -> float:
    early = max(now_ms, sent_ms - link.lead_ms) < fault_ms
    return float(link.delay_ms if early else link.later_delay_ms)


def instance_row(instance: InstanceSpec, fails: bool) -> Row:
    return 0.0, instance.service_ms(1), instance.output_ratio, fails


@inlined
def visit_instance(tables: Tables, index: int, step: Row) -> float:
    """Serves whole frames. A program's recorded work on a frame replaces the instance's values."""
    packet, instance = tables.packets[index], tables.instances[step.target]
    source = tables.sources[packet.source]
    service_ms = packet.frame_bytes * instance.ms_per_byte
    size = output_bytes(packet.frame_bytes, instance.output_ratio)
    place = packet.number * (source.hops - 1) + step.stage
    if place < source.works and tables.work[source.first_work + place].sent_bytes:
        work = tables.work[source.first_work + place]
        service_ms, size = work.service_ms, work.sent_bytes
    start_ms = max(packet.time_ms, instance.free_ms)
    instance.free_ms = done_ms = start_ms + service_ms
    if instance.fails and done_ms >= tables.globals[0].fault_ms:
        return end_packet(tables, index, Fate.SERVER_DOWN)
    add_part(tables, packet, Part.WAITING, start_ms - packet.time_ms)
    add_part(tables, packet, Part.SERVICE, service_ms)
    packet.frame_bytes = size
    packet.ahead, packet.wire_bytes = split_into_packets(size, source.hops)
    return float(done_ms)
