"""The traffic generator: each user has a socket on its gNB, sends frames and times their return.

A frame's delay starts at its scheduled send time, so a late send counts as delay. The frame waits
for the air delay before it enters the gNB, and again after it is back. Then the clock is read.
"""

import gc
import sys
from time import monotonic_ns
from zlib import crc32

from emulation.host.namespaces import network_of
from emulation.model import packets
from emulation.workers.channel import Channel
from emulation.workers.event_loop import EventLoop
from emulation.workers.messages import Delivered, Finished, Prepare, Report, Sender, Start, Stop
from emulation.workers.payload import file_payloads, random_bytes, random_payload
from emulation.workers.scheduling import PACKET_PRIORITY, take_priority
from emulation.workers.sockets import UdpPort

_REPORT_NS = 200_000_000
_MAX_TIMEOUTS = 10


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
        random_bytes(0 if sender.files else max(sender.sizes, default=0))  # made before the run
        self._mac = packets.NO_MAC
        for key in sender.keys:
            self._mac = packets.extend_mac(key, self._mac, sender.user)
        self._sent = 0
        self._files = file_payloads(sender.files, self._hops)
        self._size = 0
        """Of the frame whose payload is ready."""
        self._next_part, self._received_checksum = (0, 0), 0
        self.done = False

    def schedule(self) -> None:
        """Make the next frame ready and set its timer, or note that there is none."""
        sender, run, index = self._sender, self._run, self._sent
        if index == len(sender.sizes) or sender.times_ns[index] >= run.stop_ns:
            self.done = True
            run.sender_done()
            return
        if self._files:
            self._size, file = sender.sizes[index], (sender.first_file + index) % len(self._files)
            self._payloads, self._checksum = self._files[file]
        elif sender.sizes[index] != self._size:
            self._size = sender.sizes[index]
            self._payloads, self._checksum = random_payload(self._size, self._hops)
        self._loop.at(run.start_ns + sender.times_ns[index] + sender.air_ns, _UserFlow.send, self)

    def send(self) -> None:
        sender, run = self._sender, self._run
        frame, scheduled_ns = sender.first_frame + self._sent, sender.times_ns[self._sent]
        for part, payload in enumerate(self._payloads):
            head = packets.HEADER.pack(
                *(packets.FRAME, run.number, sender.user, frame, part, len(self._payloads)),
                *(self._size, run.start_ns + scheduled_ns, 0, self._hops),
                *(packets.NO_MAC, self._checksum),
            )
            self._port.send((head, self._route, payload), sender.stages[0])
        run.in_flight.add((sender.user, frame))
        self._sent += 1
        self.schedule()

    def receive(self, header: packets.Header, datagram: bytes, arrival_ns: int) -> None:
        """A frame counts only if it is back whole and intact, with its instances' MAC chain."""
        if (
            not 0 <= header.frame - self._sender.first_frame < self._sent
            or (header.run, header.mac) != (self._run.number, self._mac)
            or (header.part and (header.frame, header.part) != self._next_part)
        ):
            return
        self._next_part = (header.frame, header.part + 1)
        payload = memoryview(datagram)[packets.payload_offset(self._hops) :]
        self._received_checksum = crc32(payload, self._received_checksum if header.part else 0)
        if header.part + 1 == header.parts and self._received_checksum == header.checksum:
            self._loop.at(arrival_ns + self._sender.air_ns, self._run.deliver, header)


class _TrafficRun:
    """One stretch of traffic, from an empty network until every frame is back or given up."""

    def __init__(self, loop: EventLoop, command: Prepare) -> None:
        self.number = command.run
        self.start_ns = 0
        self.stop_ns = 1 << 63
        self.in_flight: set[tuple[int, int]] = set()
        self._loop = loop
        self._command = command
        self._sockets: dict[tuple[int, int], _UserSocket] = {}
        self._users = [self._flow(sender) for sender in command.senders]
        self._sending = len(self._users)
        self._delivered: list[tuple[int, int, int]] = []
        self._last_send_ns = self._last_delivery_ns = 0
        self._report_ns = min(2 * command.period_ns, _REPORT_NS)
        self._over = False

    def start(self, start_ns: int) -> None:
        self.start_ns = start_ns
        for user in self._users:
            user.schedule()
        self._tick()

    def stop(self, time_ns: int) -> None:
        self.stop_ns = time_ns
        self._loop.cancel(_UserFlow.send)
        for user in self._users:
            if not user.done:
                user.schedule()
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
            run.stop(command.time_ns)

    take_priority(PACKET_PRIORITY)
    loop.run(handle)


if __name__ == "__main__":
    main()
