"""One VNF instance: serves frames first come, first served, and computes over each.

A CPU quota alone makes a poor slow core: the kernel grants it in lumps, so a short job ends far
too early or too late. The service time is therefore paced, with the quota as the ceiling: a frame
leaves when its work is done, and no earlier than max(arrival, previous finish) + service time.
"""

from collections import deque
from time import thread_time_ns
from typing import NamedTuple
from zlib import crc32

from emulation import packets
from emulation.workers.event_loop import Loop
from emulation.workers.messages import Forget, Freeze, Inspect, Keep, Pace, Release, Serve
from emulation.workers.migration import StateStore
from emulation.workers.sockets import Buffers, Port

_WORK_SLICE_BYTES = 16384


class _Frame(NamedTuple):
    header: packets.Header
    datagrams: list[bytes]


class Vnf:
    def __init__(self, loop: Loop, serve: Serve) -> None:
        self._loop = loop
        self._key = serve.key
        self._port = Port(loop, serve.port, self._receive)
        self._store: StateStore[_Frame] = StateStore(loop, self._port, self._enqueue)
        self._pace = Pace(0.0, 0.0)
        self._partial: dict[int, _Frame] = {}
        self._queue: deque[tuple[_Frame, int]] = deque()
        self._busy = False
        self._finish_ns = 0
        self._cpu_mark_ns = 0

    def obey(self, order: Pace | Keep | Release | Freeze | Forget | Inspect) -> object:
        match order:
            case Pace():
                self._pace = order
                self._queue.clear()  # an overloaded measurement's backlog must not reach the next
            case Keep():
                self._store.keep(order)
                self._partial.clear()
            case Release():
                self._store.release(order)
            case Freeze():
                self._store.freeze(order.user)
            case Forget():
                self._store.forget(order.user)
            case Inspect():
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
            proof = self._compute(frame)
            # All is made ready now: what is done after the timer would add to the service time.
            target = packets.read_hop(frame.datagrams[0], frame.header.hop + 1)
            outgoing = _readdressed(frame, proof)
            self._loop.at(self._finish_ns, self._finish, frame.header, proof, outgoing, target)

    def _compute(self, frame: _Frame) -> bytes:
        """Checksum and sign the frame, then keep at it until it has cost its CPU time."""
        offset = packets.payload_offset(frame.header.hops)
        checksum = 0
        for datagram in frame.datagrams:
            checksum = crc32(memoryview(datagram)[offset:], checksum)
        proof = packets.sign(self._key, frame.header.proof, checksum)
        # Counted from the previous frame's work, so that receiving and sending are paid for too.
        until_ns = self._cpu_mark_ns + int(frame.header.frame_bytes * self._pace.cpu_ns_per_byte)
        piece = memoryview(frame.datagrams[0])[:_WORK_SLICE_BYTES]
        while (used_ns := thread_time_ns()) < until_ns:
            checksum = crc32(piece, checksum)
        self._cpu_mark_ns = used_ns
        return proof

    def _finish(
        self, header: packets.Header, proof: bytes, outgoing: list[Buffers], target: packets.Address
    ) -> None:
        if state := self._store.states.get(header.user):
            for buffers in outgoing:
                self._port.send(buffers, target)
            state.record(proof)
            self._store.served(header.user, header.frame)
        self._serve_next()


def _readdressed(frame: _Frame, proof: bytes) -> list[Buffers]:
    header = frame.header
    return [
        (
            packets.HEADER.pack(*header._replace(part=part, hop=header.hop + 1, proof=proof)),
            memoryview(datagram)[packets.HEADER.size :],
        )
        for part, datagram in enumerate(frame.datagrams)
    ]


def main() -> None:
    loop = Loop()
    vnf = Vnf(loop, loop.channel.receive())
    loop.channel.send(None)
    loop.run(vnf.obey)


if __name__ == "__main__":
    main()
