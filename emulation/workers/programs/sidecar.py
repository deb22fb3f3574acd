"""The VNF of a stage that has a program: a sidecar that hands each payload over to it.

The frame then leaves as a stub's does, but its service time is the CPU time that the program spent.
The program serves one frame at a time, and the sidecar waits for it. Datagrams carry the time of
their arrival, so that waiting does not shift them.
"""

import contextlib
import signal
from collections.abc import Iterator
from time import monotonic_ns

from emulation.model.packets import cut_payload, frame_bytes_for
from emulation.model.programs import ProgramCall
from emulation.workers import messages
from emulation.workers.event_loop import EventLoop
from emulation.workers.payload import checksum_of
from emulation.workers.programs.function_client import FunctionClient
from emulation.workers.programs.http_client import HttpClient
from emulation.workers.programs.process import ProgramFault
from emulation.workers.vnf import Output, VnfStub

_TRIAL_USER = 2**32 - 1
_QUOTA_SLOWDOWN = 3  # under its quota, a frame may take about its dilated service time


class Sidecar(VnfStub):
    def __init__(self, loop: EventLoop, listen: messages.Listen) -> None:
        super().__init__(loop, listen)
        self._client: FunctionClient | HttpClient
        self._store.export_body = self._export_state
        self._store.import_body = self._import_state

    def handle(self, command: object) -> object:
        match command:
            case messages.StartProgram():
                return self._start(command)
            case messages.AwaitProgram():
                late = "did not import its file" if self._program.function else "did not listen"
                with self._calling(self._program.startup_s, late, "startup_s"):
                    self._client.wait_until_ready()
            case messages.TryProgram():
                return self._call(_TRIAL_USER, command.payload, command.starting)
            case messages.ReadLog():
                with self._calling():
                    self._client.process.check_running()
                return self._client.process.log_tail()
            case messages.InspectStates():
                states = self._store.states.items()
                users = command.users
                return {
                    user: (state.frames, len(self._export_state(user)))
                    for user, state in states
                    if users is None or user in users
                }
            case messages.HoldStates():
                super().handle(command)
                with self._calling():
                    self._client.keep_states(command.state_bytes)
            case _:
                return super().handle(command)
        return None

    def _start(self, command: messages.StartProgram) -> int:
        self._program = command.program
        try:
            self._client = (FunctionClient if self._program.function else HttpClient)(command)
        except ProgramFault as fault:
            self._fail(str(fault), "")
        return self._client.process.pid

    def _work(
        self, key: messages.FrameKey, size: int, hops: int, parts: list[memoryview], checksum: int
    ) -> Output:
        expected_s = size * self._pace.service_ns_per_byte / 1e9
        call, output = self._call(key[1], b"".join(parts), False, _QUOTA_SLOWDOWN * expected_s)
        self._loop.channel.send(messages.Report(messages.Processed(key, call)))
        parts = cut_payload(output, hops)
        service_ns = int(call.cpu_ns * self._pace.ns_per_cpu_ns)
        return service_ns, frame_bytes_for(len(output), hops), parts, checksum_of(parts)

    def _call(
        self, user: int, payload: bytes, starting: bool, more_s: float = 0.0
    ) -> tuple[ProgramCall, bytes]:
        key = "startup_s" if starting else "timeout_s"
        started_ns = monotonic_ns()
        with self._calling(getattr(self._program, key) + more_s, "did not answer a frame", key):
            output, cpu_ns, failed = self._client.call(user, payload, starting)
        wall_ns = monotonic_ns() - started_ns
        return ProgramCall(cpu_ns, wall_ns, len(payload), len(output), failed), output

    def _export_state(self, user: int) -> bytes:
        with self._calling():
            return self._client.export_state(user)

    def _import_state(self, user: int, state: bytes) -> None:
        with self._calling():
            self._client.import_state(user, state)

    @contextlib.contextmanager
    def _calling(
        self, seconds: float = 0.0, late: str = "did not answer", key: str = "timeout_s"
    ) -> Iterator[None]:
        seconds, process = seconds or self._program.timeout_s, self._client.process
        try:
            with process.deadline(seconds, f"{late} within {seconds:.3g} s. Its {key} sets that"):
                yield
        except ProgramFault as fault:
            process.stop()
            self._fail(str(fault), process.log_tail())

    def _fail(self, cause: str, log: str) -> None:
        """The sandbox ends the run, and with it this process."""
        self._loop.channel.send(messages.Report(messages.ProgramFailed(cause, log)))
        while True:
            signal.pause()
