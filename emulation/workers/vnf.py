"""The VNF stub: one instance, which serves frames in FIFO order and computes over each.

A CPU quota alone makes a poor slow core: the kernel grants it in lumps, so a short job ends far
too early or too late. The service time is therefore paced, with the quota as the ceiling: a frame
leaves when its work is done, and no earlier than max(arrival, previous finish) + service time.
"""

from collections import deque
from time import thread_time_ns
from typing import NamedTuple
from zlib import crc32

from emulation import packets
from emulation.workers.event_loop import EventLoop
from emulation.workers.messages import (
    ConfirmState,
    FreezeState,
    HoldStates,
    InspectStates,
    Listen,
    SendState,
    SetServiceTime,
)
from emulation.workers.migration import StateStore
from emulation.workers.sockets import Buffers, UdpPort

_WORK_SLICE_BYTES = 16384


class _Frame(NamedTuple):
    header: packets.Header
    datagrams: list[bytes]


class VnfStub:
    """A single-server queue whose service time is paced."""

    def __init__(self, loop: EventLoop, listen: Listen) -> None:
        self._loop = loop
        self._key = listen.key
        self._port = UdpPort(loop, listen.port, self._receive)
        self._store: StateStore[_Frame] = StateStore(loop, self._port, self._enqueue)
        self._pace = SetServiceTime(0.0, 0.0)
        self._partial: dict[int, _Frame] = {}
        self._queue: deque[tuple[_Frame, int]] = deque()
        self._busy = False
        self._finish_ns = 0
        self._cpu_mark_ns = 0

    def handle(
        self,
        command: SetServiceTime
        | HoldStates
        | SendState
        | FreezeState
        | ConfirmState
        | InspectStates,
    ) -> object:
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

    def _receive(self, datagram: bytes, arrival_ns: int) -> None:
        header = packets.read_header(datagram)
        if header is None:
            self._store.receive(datagram)
            return
        frame = self._partial.pop(header.user, None) if header.part else _Frame(header, [])
        if not frame or (frame.header.frame, len(frame.datagrams)) != (header.frame, header.part):
            return  # an earlier part was lost
        frame.datagrams.append(datagram)
        if header.part + 1 < header.parts:
            self._partial[header.user] = frame
        elif not self._store.park(header.user, frame):
            self._enqueue(frame, arrival_ns)

    def _enqueue(self, frame: _Frame, arrival_ns: int) -> None:
        self._queue.append((frame, arrival_ns))
        if not self._busy:
            self._serve_next()

    def _serve_next(self) -> None:
        self._busy = bool(self._queue)
        if self._busy:
            frame, arrival_ns = self._queue.popleft()
            service_ns = int(frame.header.frame_bytes * self._pace.service_ns_per_byte)
            self._finish_ns = max(arrival_ns, self._finish_ns) + service_ns
            mac = self._compute(frame)
            # All is made ready now: what is done after the timer would add to the service time.
            target = packets.read_hop(frame.datagrams[0], frame.header.hop + 1)
            outgoing = _readdressed(frame, mac)
            self._loop.at(self._finish_ns, self._finish, frame.header, mac, outgoing, target)

    def _compute(self, frame: _Frame) -> bytes:
        """Checksum and sign the frame, then keep at it until it has cost its CPU time."""
        offset = packets.payload_offset(frame.header.hops)
        checksum = 0
        for datagram in frame.datagrams:
            checksum = crc32(memoryview(datagram)[offset:], checksum)
        mac = packets.extend_mac(self._key, frame.header.mac, checksum)
        # Counted from the previous frame's work, so that receiving and sending are paid for too.
        until_ns = self._cpu_mark_ns + int(frame.header.frame_bytes * self._pace.cpu_ns_per_byte)
        piece = memoryview(frame.datagrams[0])[:_WORK_SLICE_BYTES]
        while (used_ns := thread_time_ns()) < until_ns:
            checksum = crc32(piece, checksum)
        self._cpu_mark_ns = used_ns
        return mac

    def _finish(
        self, header: packets.Header, mac: bytes, outgoing: list[Buffers], target: packets.Address
    ) -> None:
        if state := self._store.states.get(header.user):
            for buffers in outgoing:
                self._port.send(buffers, target)
            state.record(mac)
            self._store.served(header.user, header.frame)
        self._serve_next()


def _readdressed(frame: _Frame, mac: bytes) -> list[Buffers]:
    header = frame.header
    return [
        (
            packets.HEADER.pack(*header._replace(part=part, hop=header.hop + 1, mac=mac)),
            memoryview(datagram)[packets.HEADER.size :],
        )
        for part, datagram in enumerate(frame.datagrams)
    ]


def main() -> None:
    loop = EventLoop()
    vnf = VnfStub(loop, loop.channel.receive())
    loop.channel.send(None)
    loop.run(vnf.handle)


if __name__ == "__main__":
    main()
