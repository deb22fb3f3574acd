"""The delay line: a process that delays the packets of all links, for kernels without netem.

It does what `netem delay D rate R` does: a packet comes out when its last bit has been sent and
has travelled. The kernel's token bucket in front enforces the rate but passes an idle link's
first packets at once, so their time on the wire has to be waited out here.
"""

import socket

from emulation.workers.event_loop import EventLoop, take_priority
from emulation.workers.messages import FlushWire, SetWire
from emulation.workers.sockets import listen

_ETH_P_IP = 0x0800


class _Direction:
    def __init__(self, loop: EventLoop, source: socket.socket, target: socket.socket) -> None:
        self.delay_ns = 0
        self.ns_per_byte = 0.0
        self._free_ns = 0
        self._at, self._cancel = loop.at, loop.cancel
        self._target = target
        listen(loop, source, self._enter)

    def cut(self) -> None:
        self._cancel(self._leave)
        self._free_ns = 0

    def _enter(self, packet: bytes, arrival_ns: int) -> None:
        self._free_ns = max(arrival_ns, self._free_ns) + int(len(packet) * self.ns_per_byte)
        self._at(self._free_ns + self.delay_ns, self._leave, packet)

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
    loop = EventLoop()
    wires: dict[tuple[str, str], tuple[_Direction, _Direction]] = {}

    def handle(command: SetWire | FlushWire) -> None:
        if command.ends not in wires:
            one, other = map(_tap, command.ends)
            wires[command.ends] = _Direction(loop, one, other), _Direction(loop, other, one)
        for direction in wires[command.ends]:
            if isinstance(command, FlushWire):
                direction.cut()
            else:
                direction.delay_ns, direction.ns_per_byte = command.delay_ns, command.ns_per_byte

    take_priority()
    loop.run(handle)


if __name__ == "__main__":
    main()
