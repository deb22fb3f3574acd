"""The traffic generator: each user has a socket on its gNB, sends frames and times their return.

A frame's delay starts at its scheduled send time, so a late send counts as delay. The frame waits
for the air delay before it enters the gNB, and again after it is back. Then the clock is read.
"""

import gc
import os
from time import monotonic_ns
from zlib import crc32

from emulation import packets
from emulation.host.namespaces import network_of
from emulation.workers.event_loop import EventLoop, take_priority
from emulation.workers.messages import Delivered, Finished, Prepare, Report, Sender, Start, Stop
from emulation.workers.sockets import UdpPort

_REPORT_NS = 200_000_000
_MAX_TIMEOUTS = 10


class _UserFlow:
    def __init__(self, loop: EventLoop, run: "_TrafficRun", sender: Sender) -> None:
        self._loop = loop
        self._run = run
        self._sender = sender
        with network_of(sender.gnb_pid):
            self.port = UdpPort(loop, 0, self._receive)
        hops = [*sender.stages, (sender.return_host, self.port.number)]
        self._hops = len(hops)
        route = packets.pack_hops(hops)
        offset = packets.payload_offset(self._hops)
        payloads = [
            os.urandom(size - offset)
            for size in packets.datagram_sizes(sender.frame_bytes, self._hops)
        ]
        self._bodies = [route + payload for payload in payloads]
        self._mac = packets.NO_MAC
        checksum = crc32(b"".join(payloads))
        for key in sender.keys:
            self._mac = packets.extend_mac(key, self._mac, checksum)
        self._next_part = (0, 0)

    def schedule(self, frame: int) -> None:
        if frame in self._sender.frames:
            scheduled_ns = self._run.start_ns + frame * self._run.period_ns
            scheduled_ns += self._sender.phase_ns
            self._loop.at(scheduled_ns + self._sender.air_ns, self._send, frame, scheduled_ns)
        else:
            self._run.sender_done()

    def _send(self, frame: int, scheduled_ns: int) -> None:
        sender, run = self._sender, self._run
        if frame >= run.stop_frame:
            run.sender_done()
            return
        for part, body in enumerate(self._bodies):
            head = packets.HEADER.pack(
                *(packets.FRAME, run.number, sender.user, frame, part, len(self._bodies)),
                *(sender.frame_bytes, scheduled_ns, 0, self._hops, packets.NO_MAC),
            )
            self.port.send((head, body), sender.stages[0])
        run.in_flight.add((sender.user, frame))
        self.schedule(frame + 1)

    def _receive(self, datagram: bytes, arrival_ns: int) -> None:
        """A frame counts only if it is back whole and intact, with its instances' MAC chain."""
        header = packets.read_header(datagram)
        if (
            header is None
            or (header.run, header.mac) != (self._run.number, self._mac)
            or (header.part and (header.frame, header.part) != self._next_part)
            or not datagram.endswith(self._bodies[header.part])
        ):
            return
        self._next_part = (header.frame, header.part + 1)
        if header.part + 1 == header.parts:
            self._loop.at(arrival_ns + self._sender.air_ns, self._run.deliver, header)


class _TrafficRun:
    """One stretch of traffic, from an empty network until every frame is back or given up."""

    def __init__(self, loop: EventLoop, command: Prepare) -> None:
        self.number = command.run
        self.period_ns = command.period_ns
        self.start_ns = 0
        self.stop_frame = 1 << 32
        self.in_flight: set[tuple[int, int]] = set()
        self._loop = loop
        self._command = command
        self._users = [_UserFlow(loop, self, sender) for sender in command.senders]
        self._sending = len(self._users)
        self._delivered: list[tuple[int, int, int]] = []
        self._last_send_ns = self._last_delivery_ns = 0
        self._over = False

    def start(self, start_ns: int) -> None:
        self.start_ns = start_ns
        for user, sender in zip(self._users, self._command.senders, strict=True):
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
            self._delivered.append((header.user, header.frame, now - header.scheduled_ns))
            self._finish_if_complete()

    def _tick(self) -> None:
        now, timeout_ns = monotonic_ns(), self._command.timeout_ns
        give_up_ns = min(
            max(self._last_send_ns, self._last_delivery_ns) + timeout_ns,
            self._last_send_ns + _MAX_TIMEOUTS * timeout_ns,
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
    loop = EventLoop()
    run: _TrafficRun | None = None

    def handle(command: Prepare | Start | Stop) -> None:
        nonlocal run
        if isinstance(command, Prepare):
            gc.collect()
            run = _TrafficRun(loop, command)
        elif run and isinstance(command, Start):
            run.start(command.start_ns)
        elif run and isinstance(command, Stop):
            run.stop_frame = command.frame

    take_priority()
    loop.run(handle)


if __name__ == "__main__":
    main()
