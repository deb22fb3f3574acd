"""The fork server: one interpreter with the VNF's code loaded, from which each VNF is forked.

A forked process shares its parent's memory until it writes to it (copy-on-write). So a VNF starts
in about a millisecond, and needs a fraction of the memory of an interpreter of its own.
"""

import contextlib
import gc
import os
import socket
import sys
from time import monotonic_ns
from typing import NoReturn

from emulation.host.namespaces import join_network
from emulation.model import packets
from emulation.workers.channel import Channel
from emulation.workers.event_loop import EventLoop
from emulation.workers.messages import ForkVnf, HoldStates, Listen, SetServiceTime
from emulation.workers.payload import random_payload
from emulation.workers.sockets import UdpPort
from emulation.workers.vnf import VnfStub

_ROUNDS, _HOPS, _FRAME_BYTES = 10, 10, 1000
_HOST, _FIRST_PORT = "127.0.0.1", 9000
_TIMEOUT_NS = 100_000_000


def _serve(channel: Channel, sidecar: bool) -> None:
    """Run one VNF until its channel closes. The first command is `Listen`."""
    kind = VnfStub
    if sidecar:  # imported only now, so that the stubs stay small
        from emulation.workers.programs.sidecar import Sidecar

        kind = Sidecar
    loop = EventLoop(channel)
    vnf = kind(loop, channel.receive())
    channel.send(None)
    loop.run(vnf.handle)


def _become_vnf(command: ForkVnf, descriptor: int) -> NoReturn:
    try:
        join_network(command.node_pid)
        name = os.open("/proc/self/comm", os.O_WRONLY)
        os.write(name, command.name.encode())
        os.close(name)
        _serve(Channel.inherited(descriptor), command.sidecar)
    except EOFError:
        pass
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)
    finally:
        os._exit(0)


def main() -> None:
    channel = Channel.inherited(int(sys.argv[1]))
    gc.disable()  # a collection writes to every object, and would have all their pages copied
    warm_up()
    with contextlib.suppress(EOFError):
        while True:
            command = channel.receive()
            if isinstance(command, ForkVnf):
                descriptor = channel.receive_descriptor()
                if not (pid := os.fork()):
                    channel.close()
                    _become_vnf(command, descriptor)
                os.close(descriptor)
            else:
                pid, _ = os.waitpid(command.pid, 0)
            channel.send(pid)


# Runs the VNF's code in the fork server, before any VNF is forked. The interpreter rewrites code
# that runs often, and fills its caches. A VNF that had to do so itself would copy the pages that
# they are on.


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


if __name__ == "__main__":
    main()
