"""Runs the VNF's code in the fork server, before any VNF is forked.

The interpreter rewrites code that runs often, and fills its caches. A VNF that had to do so itself
would copy the pages that they are on.
"""

import contextlib
import os
import socket
from time import monotonic_ns

from emulation.host.namespaces import join_network
from emulation.model import packets
from emulation.workers.channel import Channel
from emulation.workers.event_loop import EventLoop
from emulation.workers.messages import HoldStates, Listen, SetServiceTime
from emulation.workers.payload import random_payload
from emulation.workers.sockets import UdpPort
from emulation.workers.vnf import VnfStub

_ROUNDS, _HOPS, _FRAME_BYTES = 10, 10, 1000
_HOST, _FIRST_PORT = "127.0.0.1", 9000
_TIMEOUT_NS = 100_000_000


def warm_up() -> None:
    """Needs the loopback interface of the sandbox's own network namespace."""
    for port in range(_FIRST_PORT, _FIRST_PORT + _ROUNDS):
        join_network(os.getpid())
        _serve_one_frame(port)


def _serve_one_frame(port: int) -> None:
    """The frame passes through the same VNF several times."""
    one, other = socket.socketpair()
    ours, theirs = Channel(one), Channel.inherited(other.detach())
    with contextlib.closing(EventLoop(theirs)) as loop:
        ours.send(Listen(port, b"key"))
        vnf = VnfStub(loop, theirs.receive())
        user = UdpPort(loop, 0, lambda *_: ours.close())
        route = packets.pack_hops([(_HOST, port)] * _HOPS + [(_HOST, user.number)])
        (payload,), checksum = random_payload(_FRAME_BYTES, _HOPS + 1)
        header = packets.Header(
            packets.FRAME, 0, 0, 0, 0, 1, _FRAME_BYTES, 0, 0, _HOPS + 1, packets.NO_MAC, checksum
        )
        ours.send(SetServiceTime(service_ns_per_byte=100.0, cpu_ns_per_byte=10.0))
        ours.send(HoldStates({0: 0}))
        frame = packets.HEADER.pack(*header), route, payload
        loop.after(monotonic_ns() + 200_000, user.send, frame, (_HOST, port))
        loop.after(monotonic_ns() + _TIMEOUT_NS, ours.close)
        loop.run(vnf.handle)
        user.close()
        vnf.close()
