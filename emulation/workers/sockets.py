"""UDP sockets with kernel receive timestamps, which hold however late a packet is read."""

import socket
import struct
from collections import deque
from collections.abc import Callable, Sequence
from time import monotonic_ns, time_ns

from emulation.model.packets import Address
from emulation.workers.event_loop import EventLoop

_SO_SNDBUFFORCE, _SO_RCVBUFFORCE, _SO_TIMESTAMPNS = 32, 33, 35
_IP_MTU_DISCOVER, _IP_PMTUDISC_DONT = 10, 0
_TIMESPEC = struct.Struct("ll")
_BUFFER_BYTES = 16 << 20
_RETRY_NS = 200_000

Buffers = Sequence[bytes | memoryview]


def enlarge_buffers(sock: socket.SocketType) -> None:
    for forced, capped in (_SO_RCVBUFFORCE, socket.SO_RCVBUF), (_SO_SNDBUFFORCE, socket.SO_SNDBUF):
        try:
            sock.setsockopt(socket.SOL_SOCKET, forced, _BUFFER_BYTES)
        except PermissionError:  # not the machine's root: net.core.rmem_max and wmem_max apply
            sock.setsockopt(socket.SOL_SOCKET, capped, _BUFFER_BYTES)


def listen(
    loop: EventLoop, sock: socket.SocketType, on_packet: Callable[[bytes, int], None]
) -> None:
    """Call `on_packet` with each packet and its arrival on the monotonic clock."""
    sock.setblocking(False)
    sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    enlarge_buffers(sock)

    def read() -> None:
        try:
            data, stamps, _, _ = sock.recvmsg(65536, 32)
        except OSError:
            return
        seconds, nanoseconds = _TIMESPEC.unpack(stamps[0][2])
        # The stamp is on the wall clock. In this order, a pause between the two readings can
        # only make the arrival later than it was, so no wait is ever cut short.
        waited_ns = time_ns() - seconds * 1_000_000_000 - nanoseconds
        on_packet(data, monotonic_ns() - (waited_ns if waited_ns > 0 else 0))

    loop.watch(sock.fileno(), read)


class UdpPort:
    """A UDP socket of the current network namespace that keeps datagrams in order when full."""

    def __init__(
        self, loop: EventLoop, number: int, on_datagram: Callable[[bytes, int], None]
    ) -> None:
        self._loop = loop
        self._socket = socket.SocketType(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.IPPROTO_IP, _IP_MTU_DISCOVER, _IP_PMTUDISC_DONT)
        self._socket.bind(("0.0.0.0", number))  # every address of one isolated node
        self._outbox: deque[tuple[Buffers, Address]] = deque()
        self.number: int = self._socket.getsockname()[1]
        listen(loop, self._socket, on_datagram)

    def send(self, buffers: Buffers, address: Address) -> None:
        if self._outbox or not self._sent(buffers, address):
            if not self._outbox:
                self._loop.after(monotonic_ns() + _RETRY_NS, self._flush)
            self._outbox.append((buffers, address))

    def close(self) -> None:
        self._loop.forget(self._socket.fileno())
        self._outbox.clear()
        self._socket.close()

    def _flush(self) -> None:
        while self._outbox and self._sent(*self._outbox[0]):
            self._outbox.popleft()
        if self._outbox:
            self._loop.after(monotonic_ns() + _RETRY_NS, self._flush)

    def _sent(self, buffers: Buffers, address: Address) -> bool:
        try:
            self._socket.sendmsg(buffers, (), 0, address)
        except BlockingIOError:
            return False
        except OSError:
            pass  # no way out: the datagram is lost, and its user counts it so
        return True
