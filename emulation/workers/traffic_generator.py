"""The users: each has a socket on its gNB, sends a burst per frame and times its return.

A frame is born at its scheduled instant, so lateness in sending counts as delay. It waits out the
air before it enters the gNB and again after it is back; then the clock is read.
"""

import gc
import os
from time import monotonic_ns
from zlib import crc32

from emulation import packets
from emulation.host.namespaces import network_of
from emulation.workers.event_loop import Loop, take_priority
from emulation.workers.messages import Delivered, Finished, Prepare, Report, Sender, Start, Stop
from emulation.workers.sockets import Port

_REPORT_NS = 200_000_000
_MAX_PATIENCES = 10


class _User:
    def __init__(self, loop: Loop, episode: "_Episode", sender: Sender) -> None:
        self._loop = loop
        self._episode = episode
        self._sender = sender
        with network_of(sender.gnb_pid):
            self.port = Port(loop, 0, self._receive)
        hops = [*sender.stages, (sender.return_host, self.port.number)]
        self._hops = len(hops)
        route = packets.pack_hops(hops)
        offset = packets.payload_offset(self._hops)
        payloads = [
            os.urandom(size - offset)
            for size in packets.datagram_sizes(sender.frame_bytes, self._hops)
        ]
        self._bodies = [route + payload for payload in payloads]
        self._proof = packets.NO_PROOF
        checksum = crc32(b"".join(payloads))
        for key in sender.keys:
            self._proof = packets.sign(key, self._proof, checksum)
        self._next_part = (0, 0)

    def schedule(self, frame: int) -> None:
        if frame in self._sender.frames:
            born_ns = self._episode.start_ns + frame * self._episode.period_ns
            born_ns += self._sender.phase_ns
            self._loop.at(born_ns + self._sender.air_ns, self._send, frame, born_ns)
        else:
            self._episode.sender_done()

    def _send(self, frame: int, born_ns: int) -> None:
        sender, episode = self._sender, self._episode
        if frame >= episode.stop_frame:
            episode.sender_done()
            return
        for part, body in enumerate(self._bodies):
            head = packets.HEADER.pack(
                *(packets.FRAME, episode.number, sender.user, frame, part, len(self._bodies)),
                *(sender.frame_bytes, born_ns, 0, self._hops, packets.NO_PROOF),
            )
            self.port.send((head, body), sender.stages[0])
        episode.in_flight.add((sender.user, frame))
        self.schedule(frame + 1)

    def _receive(self, datagram: bytes, arrival_ns: int) -> None:
        """A frame counts only if it is back whole and intact, signed by its instances in order."""
        header = packets.read_header(datagram)
        if (
            header is None
            or (header.episode, header.proof) != (self._episode.number, self._proof)
            or (header.part and (header.frame, header.part) != self._next_part)
            or not datagram.endswith(self._bodies[header.part])
        ):
            return
        self._next_part = (header.frame, header.part + 1)
        if header.part + 1 == header.parts:
            self._loop.at(arrival_ns + self._sender.air_ns, self._episode.deliver, header)


class _Episode:
    """One stretch of traffic, from an empty network until every frame is back or given up."""

    def __init__(self, loop: Loop, order: Prepare) -> None:
        self.number = order.episode
        self.period_ns = order.period_ns
        self.start_ns = 0
        self.stop_frame = 1 << 32
        self.in_flight: set[tuple[int, int]] = set()
        self._loop = loop
        self._order = order
        self._users = [_User(loop, self, sender) for sender in order.senders]
        self._sending = len(self._users)
        self._delivered: list[tuple[int, int, int]] = []
        self._last_send_ns = self._last_delivery_ns = 0
        self._over = False

    def start(self, start_ns: int) -> None:
        self.start_ns = start_ns
        for user, sender in zip(self._users, self._order.senders, strict=True):
            user.schedule(sender.frames.start)
        self._tick()

    def sender_done(self) -> None:
        self._sending -= 1
        self._last_send_ns = monotonic_ns()
        self._finish_if_complete()

    def deliver(self, header: packets.Header) -> None:
        self._last_delivery_ns = now = monotonic_ns()
        if (header.user, header.frame) in self.in_flight:
            self.in_flight.remove((header.user, header.frame))
            self._delivered.append((header.user, header.frame, now - header.born_ns))
            self._finish_if_complete()

    def _tick(self) -> None:
        now, patience_ns = monotonic_ns(), self._order.patience_ns
        give_up_ns = min(
            max(self._last_send_ns, self._last_delivery_ns) + patience_ns,
            self._last_send_ns + _MAX_PATIENCES * patience_ns,
        )
        if not self._sending and now > give_up_ns:
            self._finish()
        if not self._over:
            self._report()
            self._loop.at(now + _REPORT_NS, self._tick)

    def _report(self) -> None:
        self._loop.channel.send(Report(Delivered(self._delivered)))
        self._delivered = []

    def _finish_if_complete(self) -> None:
        if not self._sending and not self.in_flight:
            self._finish()

    def _finish(self) -> None:
        if not self._over:
            self._over = True
            while self._users:
                self._users.pop().port.close()
            self._report()
            self._loop.channel.send(Report(Finished(sorted(self.in_flight))))


def main() -> None:
    loop = Loop()
    episode: _Episode | None = None

    def obey(order: Prepare | Start | Stop) -> None:
        nonlocal episode
        if isinstance(order, Prepare):
            gc.collect()
            episode = _Episode(loop, order)
        elif episode and isinstance(order, Start):
            episode.start(order.start_ns)
        elif episode and isinstance(order, Stop):
            episode.stop_frame = order.frame

    take_priority()
    loop.run(obey)


if __name__ == "__main__":
    main()
