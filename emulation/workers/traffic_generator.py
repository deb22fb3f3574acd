"""The traffic generator: each user has a socket on its gNB, sends frames and times their return.

A frame's delay starts at its scheduled send time, so a late send counts as delay. The frame waits
for the air delay before it enters the gNB, and again after it is back. Then the clock is read.
"""

import functools
import gc
import os
import sys
from time import monotonic_ns
from zlib import crc32

from emulation import packets
from emulation.channel import Channel
from emulation.host.namespaces import network_of
from emulation.workers.event_loop import EventLoop
from emulation.workers.messages import Delivered, Finished, Prepare, Report, Sender, Start, Stop
from emulation.workers.scheduling import PACKET_PRIORITY, take_priority
from emulation.workers.sockets import UdpPort

_REPORT_NS = 200_000_000
_MAX_TIMEOUTS = 10


@functools.cache
def _random_bytes() -> memoryview:
    """Each user's payload is another part of these."""
    return memoryview(os.urandom(2 * packets.MAX_DATAGRAM))


class _UserSocket:
    """A user's socket on one gNB. In a transition, its old and its new flow share it."""

    def __init__(self, loop: EventLoop, gnb_pid: int) -> None:
        self.flows: list[_UserFlow] = []
        with network_of(gnb_pid):
            self.port = UdpPort(loop, 0, self._receive)

    def _receive(self, datagram: bytes, arrival_ns: int) -> None:
        if header := packets.read_header(datagram):
            for flow in self.flows:
                flow.receive(header, datagram, arrival_ns)


class _UserFlow:
    def __init__(self, loop: EventLoop, run: "_TrafficRun", sender: Sender, port: UdpPort) -> None:
        self._loop = loop
        self._run = run
        self._sender = sender
        self._port = port
        hops = [*sender.stages, (sender.return_host, port.number)]
        self._hops = len(hops)
        self._route = packets.pack_hops(hops)
        offset, start = packets.payload_offset(self._hops), sender.user % packets.MAX_DATAGRAM
        self._payloads = [
            _random_bytes()[start : start + size - offset]
            for size in packets.datagram_sizes(sender.frame_bytes, self._hops)
        ]
        self._mac, checksum = packets.NO_MAC, 0
        for payload in self._payloads:
            checksum = crc32(payload, checksum)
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
        for part, payload in enumerate(self._payloads):
            head = packets.HEADER.pack(
                *(packets.FRAME, run.number, sender.user, frame, part, len(self._payloads)),
                *(sender.frame_bytes, scheduled_ns, 0, self._hops, packets.NO_MAC),
            )
            self._port.send((head, self._route, payload), sender.stages[0])
        run.in_flight.add((sender.user, frame))
        self.schedule(frame + 1)

    def receive(self, header: packets.Header, datagram: bytes, arrival_ns: int) -> None:
        """A frame counts only if it is back whole and intact, with its instances' MAC chain."""
        if (
            header.frame not in self._sender.frames
            or (header.run, header.mac) != (self._run.number, self._mac)
            or (header.part and (header.frame, header.part) != self._next_part)
            or not datagram.endswith(self._payloads[header.part])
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
        self._sockets: dict[tuple[int, int], _UserSocket] = {}
        self._users = [self._flow(sender) for sender in command.senders]
        self._sending = len(self._users)
        self._delivered: list[tuple[int, int, int]] = []
        self._last_send_ns = self._last_delivery_ns = 0
        self._report_ns = min(2 * self.period_ns, _REPORT_NS)
        self._over = False

    def start(self, start_ns: int) -> None:
        self.start_ns = start_ns
        for user, sender in zip(self._users, self._command.senders, strict=True):
            user.schedule(sender.frames.start)
        self._tick()

    def stop(self, frame: int) -> None:
        self.stop_frame = frame
        self._report_ns //= 8  # the sandbox is waiting for the last frames
        self._loop.cancel(self._tick)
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

    def _flow(self, sender: Sender) -> _UserFlow:
        place = sender.user, sender.gnb_pid
        if place not in self._sockets:
            self._sockets[place] = _UserSocket(self._loop, sender.gnb_pid)
        flow = _UserFlow(self._loop, self, sender, self._sockets[place].port)
        self._sockets[place].flows.append(flow)
        return flow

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
            self._loop.after(now + self._report_ns, self._tick)

    def _report(self) -> None:
        self._loop.channel.send(Report(Delivered(self._delivered)))
        self._delivered = []

    def _finish_if_complete(self) -> None:
        if not self._sending and not self.in_flight:
            self._finish()

    def _finish(self) -> None:
        if not self._over:
            self._over = True
            for user_socket in self._sockets.values():
                user_socket.port.close()
            self._report()
            self._loop.channel.send(Report(Finished(sorted(self.in_flight))))


def main() -> None:
    loop = EventLoop(Channel.inherited(int(sys.argv[1])))
    run: _TrafficRun | None = None

    def handle(command: Prepare | Start | Stop) -> None:
        nonlocal run
        if isinstance(command, Prepare):
            gc.collect()
            run = _TrafficRun(loop, command)
            loop.input_may_wait_ns = min((s.air_ns for s in command.senders), default=0) // 2
        elif run and isinstance(command, Start):
            run.start(command.start_ns)
        elif run and isinstance(command, Stop):
            run.stop(command.frame)

    take_priority(PACKET_PRIORITY)
    loop.run(handle)


if __name__ == "__main__":
    main()
