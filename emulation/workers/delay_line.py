"""The delay line: a process that delays the packets of all links, for kernels without netem.

It does what `netem delay D rate R` does: a packet comes out when its last bit has been sent and
has travelled. The kernel's token bucket in front enforces the rate but passes an idle link's
first packets at once, so their time on the wire has to be waited out here.
"""

import socket
import sys
from time import monotonic_ns

from emulation.workers.channel import Channel
from emulation.workers.event_loop import EventLoop
from emulation.workers.messages import CutWire, SetWire
from emulation.workers.scheduling import PACKET_PRIORITY, take_priority
from emulation.workers.sockets import listen

_ETH_P_IP = 0x0800
_MAX_UNREAD_BYTES = 20_000  # an ordinary user's socket holds little
_FLAGS, _MORE_FRAGMENTS = 14 + 6, 0x20  # in the IPv4 header, behind the Ethernet header


class _Direction:
    def __init__(self, loop: EventLoop, source: socket.socket, target: socket.socket) -> None:
        self._up = False
        self._delay_ns = self._earlier_delay_ns = self._set_ns = 0
        self._ns_per_byte = 0.0
        self._free_ns = 0
        self._loop = loop
        self._target = target
        listen(loop, source, self._enter)

    def set(self, command: SetWire) -> None:
        self._earlier_delay_ns, self._set_ns = self._delay_ns, monotonic_ns()
        self._up, self._delay_ns, self._ns_per_byte = True, command.delay_ns, command.ns_per_byte

    def cut(self) -> None:
        self._loop.cancel(self._leave)
        self._up, self._free_ns = False, 0

    def _enter(self, packet: bytes, arrival_ns: int) -> None:
        if self._up:
            self._free_ns = max(arrival_ns, self._free_ns) + int(len(packet) * self._ns_per_byte)
            # Packets are read late, and one that came before a change keeps the delay of then.
            delay_ns = self._delay_ns if arrival_ns >= self._set_ns else self._earlier_delay_ns
            # A datagram goes on when its last fragment has come, so that one has to be on time.
            timer = self._loop.after if packet[_FLAGS] & _MORE_FRAGMENTS else self._loop.at
            timer(self._free_ns + delay_ns, self._leave, packet)

    def _leave(self, packet: bytes) -> None:
        try:
            self._target.send(packet)
        except OSError:
            return  # the far end is down or full: lost, as on a real wire


def _tap(interface: str) -> socket.socket:
    sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    sock.bind((interface, _ETH_P_IP))  # bound to one protocol, it does not hear its own packets
    return sock


def main() -> None:
    loop = EventLoop(Channel.inherited(int(sys.argv[1])))
    wires: dict[tuple[str, str], tuple[_Direction, _Direction]] = {}
    waits_ns: dict[tuple[str, str], int] = {}

    def handle(command: SetWire | CutWire) -> None:
        if command.ends not in wires:
            one, other = map(_tap, command.ends)
            wires[command.ends] = _Direction(loop, one, other), _Direction(loop, other, one)
        for direction in wires[command.ends]:
            if isinstance(command, CutWire):
                direction.cut()
            else:
                direction.set(command)
        if isinstance(command, SetWire):
            unread_ns = _MAX_UNREAD_BYTES * command.ns_per_byte
            waits_ns[command.ends] = int(min(0.75 * command.delay_ns, unread_ns))
            loop.input_may_wait_ns = min(waits_ns.values())

    take_priority(PACKET_PRIORITY)
    loop.run(handle)


if __name__ == "__main__":
    main()
