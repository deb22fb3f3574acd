"""Process 1 of the sandbox: carries out the testbed's requests until its channel closes."""

import contextlib
import os
import resource
import select
import subprocess
import sys
import threading
from typing import NoReturn

from emulation import sandbox_messages as requests
from emulation.channel import Channel
from emulation.errors import EmulationError
from emulation.sandbox import measurement as steady
from emulation.sandbox import transition
from emulation.sandbox.cpu_limits import CpuLimits
from emulation.sandbox.runtime import Rig


def _exit(limits: CpuLimits) -> NoReturn:
    """The kernel then ends every other process in here; under a quota, that would take seconds."""
    try:
        limits.lift_all()
    finally:
        os._exit(0)


def _exit_on_hangup(channel: Channel, limits: CpuLimits) -> None:
    """Whatever the main thread is doing."""
    poller = select.poll()
    poller.register(channel, select.POLLHUP)
    poller.poll()
    _exit(limits)


def _carry_out(rig: Rig, request: requests.Request) -> object:
    match request:
        case requests.Apply():
            return transition.apply(rig, request)
        case requests.Measure():
            return steady.measure(rig, request)
        case _:
            return rig.inspect()


def _serve(channel: Channel, limits: CpuLimits) -> None:
    rig = Rig(channel.receive(), limits, channel.send)
    channel.send(requests.Answer(rig.info()))
    while True:
        request = channel.receive()
        with rig.vigil.kept():
            answer = _carry_out(rig, request)
        channel.send(requests.Answer(answer))


def main() -> None:
    if os.getpid() != 1:
        sys.exit("The sandbox runs only in namespaces of its own; use emulation.testbed.Testbed.")
    channel = Channel.inherited(int(sys.argv[1]))
    limits = CpuLimits()
    threading.Thread(target=_exit_on_hangup, args=[channel, limits], daemon=True).start()
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with contextlib.suppress(EOFError):
        try:
            _serve(channel, limits)
        except (EmulationError, OSError, subprocess.SubprocessError) as error:
            channel.send(requests.Failure(f"The emulated network failed: {error}"))
    _exit(limits)


if __name__ == "__main__":
    main()
