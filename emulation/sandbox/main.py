"""Process 1 of the sandbox: carries out the testbed's requests until its channel closes."""

import contextlib
import os
import resource
import select
import subprocess
import sys
import threading
from typing import NoReturn

from emulation.errors import EmulationError, ProgramError
from emulation.sandbox import measurement, program_trials, protocol, transition
from emulation.sandbox.cpu_limits import CpuLimits
from emulation.sandbox.runtime import Runtime
from emulation.workers.channel import Channel


def _exit(limits: CpuLimits) -> NoReturn:
    """The kernel then ends every other process in here; under a quota, that would take seconds."""
    try:
        limits.remove_all_quotas()
    finally:
        os._exit(0)


def _exit_on_hangup(channel: Channel, limits: CpuLimits) -> None:
    """Whatever the main thread is doing."""
    poller = select.poll()
    poller.register(channel, select.POLLHUP)
    poller.poll()
    _exit(limits)


def _handle(runtime: Runtime, request: protocol.Request) -> object:
    if not isinstance(request, protocol.PrepareSwitch):  # that one only adds
        runtime.traffic.wait_until_empty(runtime.notify)
    match request:
        case protocol.TryPrograms():
            return program_trials.try_programs(runtime, request)
        case protocol.PrepareSwitch():
            return transition.prepare(runtime, request.deployment, request.moves)
        case protocol.Switch():
            return transition.switch(runtime, request.schedule, request.dilation)
        case protocol.Commit():
            transition.commit(runtime, request.deployment, request.dilation, request.flight_periods)
        case protocol.Measure():
            return measurement.measure(runtime, request)
        case _:
            return runtime.inspect()
    return None


def _serve(channel: Channel, limits: CpuLimits) -> None:
    runtime = Runtime(channel.receive(), limits, channel.send)
    channel.send(protocol.Reply(runtime.info()))
    while True:
        request = channel.receive()
        with runtime.keep_awake.active():
            answer = _handle(runtime, request)
        channel.send(protocol.Reply(answer))


def main() -> None:
    if os.getpid() != 1:
        sys.exit("The sandbox runs only in namespaces of its own; use emulation.testbed.Testbed.")
    channel = Channel.inherited(int(sys.argv[1]))
    limits = CpuLimits()
    threading.Thread(target=_exit_on_hangup, args=[channel, limits], daemon=True).start()
    _, max_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max_files, max_files))
    with contextlib.suppress(EOFError):
        try:
            _serve(channel, limits)
        except ProgramError as error:
            channel.send(protocol.ErrorReply(error.cause, error))
        except (EmulationError, OSError, subprocess.SubprocessError) as error:
            channel.send(protocol.ErrorReply(f"The emulated network failed: {error}"))
    _exit(limits)


if __name__ == "__main__":
    main()
