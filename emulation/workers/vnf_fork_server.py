"""The fork server: one interpreter with the VNF's code loaded, from which each VNF is forked.

A forked process shares its parent's memory until it writes to it (copy-on-write). So a VNF starts
in about a millisecond, and needs a fraction of the memory of an interpreter of its own.
"""

import contextlib
import gc
import os
import sys
from typing import NoReturn

from emulation.host.namespaces import join_network
from emulation.workers.channel import Channel
from emulation.workers.event_loop import EventLoop
from emulation.workers.messages import ForkVnf
from emulation.workers.vnf import VnfStub
from emulation.workers.vnf_warm_up import warm_up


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


if __name__ == "__main__":
    main()
