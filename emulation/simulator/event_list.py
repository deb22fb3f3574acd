"""The future event list: a calendar queue (Brown, 1988), whose current bucket is a binary heap.

An event is a packet's arrival at its next step. The buckets make the usual event cost the same
however many are waiting, and the heap keeps that cost low when many come at one instant.
"""

from emulation.simulator.compiling import inlined
from emulation.simulator.tables import NONE, Tables

_LAST_BUCKET = 2.0**62


@inlined
def schedule(tables: Tables, index: int, time_ms: float) -> None:
    tables.packets[index].time_ms = time_ms
    tables.globals[0].scheduled += 1
    _file(tables, index)


@inlined
def sort_buckets(tables: Tables) -> None:
    """Puts each event into its bucket: at the start, and after their number has grown."""
    shared = tables.globals[0]
    for place in range(shared.unsorted):
        index, tables.buckets[place] = tables.buckets[place], NONE
        while index != NONE:
            following = tables.packets[index].next
            _file(tables, index)
            index = following
    shared.unsorted = 0


@inlined
def take_next(tables: Tables, before_ms: float) -> int:
    """Removes the earliest event and returns its packet. `NONE` if there is none before then."""
    shared, heap = tables.globals[0], tables.heap
    if not shared.events and shared.scheduled:
        _open_next_bucket(tables)
    if not shared.events or heap[0].time_ms >= before_ms:
        return NONE
    first: int = heap[0].packet
    shared.scheduled -= 1
    shared.events = size = shared.events - 1
    time_ms, index, place, child = heap[size].time_ms, heap[size].packet, 0, 1
    while child < size:
        left, right = heap[child], heap[child + 1]  # if beyond the heap, it is the moved event
        child += _is_before(tables, right.time_ms, right.packet, left.time_ms, left.packet)
        if not _is_before(tables, heap[child].time_ms, heap[child].packet, time_ms, index):
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place].time_ms, heap[place].packet = time_ms, index
    return first


@inlined
def _file(tables: Tables, index: int) -> None:
    packet = tables.packets[index]
    bucket = _bucket_of(tables, packet.time_ms)
    if bucket <= tables.globals[0].bucket:
        _push(tables, index, packet.time_ms)
    else:
        place = bucket & (len(tables.buckets) - 1)
        packet.next, tables.buckets[place] = tables.buckets[place], index


@inlined
def _bucket_of(tables: Tables, time_ms: float) -> int:
    return int(min(time_ms * tables.globals[0].buckets_per_ms, _LAST_BUCKET))


@inlined
def _open_next_bucket(tables: Tables) -> None:
    """A place holds the events of every lap. After a lap without one, it skips to the earliest."""
    shared, places = tables.globals[0], len(tables.buckets)
    bucket, earliest, tried = shared.bucket, int(_LAST_BUCKET), 0
    while not shared.events:
        tried += 1
        bucket = bucket + 1 if tried <= places else earliest
        place = bucket & (places - 1)
        index, tables.buckets[place] = tables.buckets[place], NONE
        while index != NONE:
            packet = tables.packets[index]
            following, own = packet.next, _bucket_of(tables, packet.time_ms)
            if own == bucket:
                _push(tables, index, packet.time_ms)
            else:
                packet.next, tables.buckets[place] = tables.buckets[place], index
                earliest = min(earliest, own)
            index = following
    shared.bucket = bucket


@inlined
def _push(tables: Tables, index: int, time_ms: float) -> None:
    shared, heap = tables.globals[0], tables.heap
    place = shared.events
    shared.events += 1
    while place:
        parent = (place - 1) >> 1
        if not _is_before(tables, time_ms, index, heap[parent].time_ms, heap[parent].packet):
            break
        heap[place] = heap[parent]
        place = parent
    heap[place].time_ms, heap[place].packet = time_ms, index


@inlined
def _is_before(tables: Tables, time_ms: float, index: int, other_ms: float, other: int) -> bool:
    """Ties go by source, frame and packet. Saved simulations depend on this order."""
    if time_ms != other_ms:
        return time_ms < other_ms
    a, b = tables.packets[index], tables.packets[other]
    if a.source != b.source:
        return bool(a.source < b.source)
    return bool(a.number < b.number if a.number != b.number else a.behind > b.behind)
