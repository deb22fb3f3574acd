"""The VNF stub: one instance, which serves frames in FIFO order and computes over each.

A CPU quota alone makes a poor slow core: the kernel grants it in lumps, so a short job ends far
too early or too late. The service time is therefore paced, with the quota as the ceiling: a frame
leaves when its work is done, and no earlier than max(arrival, previous finish) + service time.
"""

from time import thread_time_ns
from zlib import crc32

from emulation.model.packets import (
    FRAME,
    HEADER,
    HOP_BYTES,
    Address,
    extend_mac,
    output_bytes,
    read_hop,
)
from emulation.workers.event_loop import EventLoop
from emulation.workers.messages import (
    ConfirmState,
    FrameKey,
    FreezeState,
    HoldStates,
    InspectStates,
    Listen,
    SendState,
    SetServiceTime,
)
from emulation.workers.migration import StateStore
from emulation.workers.payload import random_payload
from emulation.workers.sockets import Buffers, UdpPort

_HEADER_BYTES, _read_header, _pack_header = HEADER.size, HEADER.unpack_from, HEADER.pack

_Frame = list[bytes]
"""Its datagrams."""
Output = tuple[int, int, list[memoryview], int]
"""A frame's service time, and the size, the payload and the checksum with which it goes on."""


class VnfStub:
    """A single-server queue whose service time is paced.

    A VNF sleeps between frames and wakes with cold caches, so every call and every object on the
    path of a frame costs microseconds. That path is therefore kept short.
    """

    def __init__(self, loop: EventLoop, listen: Listen) -> None:
        self._loop = loop
        self._key = listen.key
        self._port = UdpPort(loop, listen.port, self._receive)
        self._store: StateStore[_Frame] = StateStore(loop, self._port, self._enqueue)
        self._pace = SetServiceTime(0.0, 0.0)
        self._partial: dict[int, tuple[int, _Frame]] = {}
        self._queue: list[tuple[_Frame, int]] = []
        self._busy = False
        self._finish_ns = 0
        self._cpu_mark_ns = 0

    def handle(self, command: object) -> object:
        match command:
            case SetServiceTime():
                self._pace = command
                self._queue.clear()  # an overloaded measurement's backlog must not reach the next
            case HoldStates():
                self._store.keep(command)
                self._partial.clear()
            case SendState():
                self._store.release(command)
            case FreezeState():
                self._store.freeze(command.user)
            case ConfirmState():
                self._store.forget(command.user)
            case InspectStates():
                return {user: (s.frames, s.size) for user, s in self._store.states.items()}
        return None

    def close(self) -> None:
        self._port.close()

    def _receive(self, datagram: bytes, arrival_ns: int) -> None:
        if len(datagram) < _HEADER_BYTES or datagram[0] != FRAME:
            self._store.receive(datagram)
            return
        _, _, user, number, part, parts, _, _, _, _, _, _ = _read_header(datagram)
        frame = [datagram]
        if part:
            started, earlier = self._partial.pop(user, (None, []))
            if (started, len(earlier)) != (number, part):
                return  # an earlier part was lost
            frame = earlier + frame
        if part + 1 < parts:
            self._partial[user] = number, frame
        elif user in self._store.awaited:
            self._store.park(user, frame)
        else:
            self._enqueue(frame, arrival_ns)

    def _enqueue(self, frame: _Frame, arrival_ns: int) -> None:
        if self._busy:
            self._queue.append((frame, arrival_ns))
        else:
            self._serve(frame, arrival_ns)

    def _serve(self, frame: _Frame, arrival_ns: int) -> None:
        """Check, resize and sign the frame, then keep at it until it has cost its CPU time."""
        self._busy = True
        _, run, user, number, _, _, size, sent_ns, hop, hops, mac, expected = _read_header(frame[0])
        offset = _HEADER_BYTES + hops * HOP_BYTES
        parts, checksum = [], 0
        for datagram in frame:
            parts.append(part := memoryview(datagram)[offset:])
            checksum = crc32(part, checksum)
        output: Output = 0, 0, [], 0  # a damaged frame is lost
        if checksum == expected:
            output = self._work((run, user, number, hop), size, hops, parts, checksum)
        service_ns, sent_size, parts, checksum = output
        self._finish_ns = max(arrival_ns, self._finish_ns) + service_ns
        # All is made ready now: what is done after the timer would add to the service time.
        mac, route = extend_mac(self._key, mac, user), frame[0][_HEADER_BYTES:offset]
        fields = len(parts), sent_size, sent_ns, hop + 1, hops, mac, checksum
        outgoing: list[Buffers] = []
        for index, part in enumerate(parts):
            outgoing.append((_pack_header(FRAME, run, user, number, index, *fields), route, part))
        target = read_hop(frame[0], hop + 1)
        self._loop.at(self._finish_ns, self._finish, user, number, mac, outgoing, target)
        # Counted from the previous frame's work, so that receiving and sending are paid for too.
        until_ns = self._cpu_mark_ns + size * self._pace.cpu_ns_per_byte
        while (used_ns := thread_time_ns()) < until_ns:
            crc32(frame[0])
        self._cpu_mark_ns = used_ns

    def _work(
        self, key: FrameKey, size: int, hops: int, parts: list[memoryview], checksum: int
    ) -> Output:
        service_ns = int(size * self._pace.service_ns_per_byte)
        if self._pace.output_ratio == 1:
            return service_ns, size, parts, checksum
        size = output_bytes(size, self._pace.output_ratio)
        return service_ns, size, *random_payload(size, hops)

    def _finish(
        self, user: int, number: int, mac: bytes, outgoing: list[Buffers], target: Address
    ) -> None:
        store = self._store
        if user in store.states:
            for buffers in outgoing:
                self._port.send(buffers, target)
            store.served(user, number, mac)
        self._busy = False
        if self._queue:
            self._serve(*self._queue.pop(0))
