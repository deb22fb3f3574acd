"""The sidecar's side of a Python function: starts its runner, and calls it over a socket."""

import socket
import sys
from collections.abc import Iterable

from emulation.model.packets import MAX_OUTPUT_BYTES, MAX_STATE_BYTES
from emulation.workers.messages import StartProgram
from emulation.workers.programs import function_runner as runner
from emulation.workers.programs.cpu_meter import CpuMeter, process_cpu_ns
from emulation.workers.programs.process import ProgramFault, ProgramProcess


class FunctionClient:
    def __init__(self, start: StartProgram) -> None:
        file, _, name = (start.program.function or "").rpartition(":")
        self._socket, theirs = socket.socketpair()
        self._replies = self._socket.makefile("rb")
        with theirs:
            # -B leaves no __pycache__ in the user's folder.
            command = sys.executable, "-B", "-P", runner.__file__, str(theirs.fileno()), file, name
            self.process = ProgramProcess(command, start.program.folder, {}, [theirs.fileno()])
        self._meter = CpuMeter(self.process.pid, start.cpu_counter)

    def wait_until_ready(self) -> None:
        self._reply(MAX_OUTPUT_BYTES, "returned")

    def call(self, user: int, payload: bytes, starting: bool) -> tuple[bytes, int, bool]:
        """The output, the CPU time, and whether it is an error, which here ends the run instead.

        The time is that of the function and of its child processes, without the runner's own.
        """
        before_ns = self._of_children_ns()
        self._request(runner.CALL, user, payload)
        cpu_ns, output = self._reply(MAX_OUTPUT_BYTES, "returned")
        return output, cpu_ns + max(self._of_children_ns() - before_ns, 0), False

    def export_state(self, user: int) -> bytes:
        self._request(runner.EXPORT, user, b"")
        return self._reply(MAX_STATE_BYTES, "keeps a state of")[1]

    def import_state(self, user: int, state: bytes) -> None:
        self._request(runner.IMPORT, user, state)
        self._reply(0, "returned")

    def keep_states(self, users: Iterable[int]) -> None:
        self._request(runner.KEEP, 0, " ".join(map(str, users)).encode())
        self._reply(0, "returned")

    def _of_children_ns(self) -> int:
        return self._meter.read_ns() - process_cpu_ns(self.process.pid)

    def _request(self, operation: int, user: int, body: bytes) -> None:
        try:
            self._socket.sendall(runner.REQUEST.pack(operation, user, len(body)) + body)
        except OSError:
            self.process.connection_lost("closed its connection to mecbed")

    def _reply(self, max_bytes: int, verb: str) -> tuple[int, bytes]:
        failed, cpu_ns, length = runner.REPLY.unpack(self._read(runner.REPLY.size))
        if failed:
            raise ProgramFault(self._read(min(length, 2000)).decode(errors="replace"))
        if length > max_bytes:
            raise ProgramFault(f"{verb} {length:,} bytes, over the limit of {max_bytes:,}")
        return cpu_ns, self._read(length)

    def _read(self, size: int) -> bytes:
        try:
            data = self._replies.read(size)
        except OSError:
            data = b""
        if len(data) < size:
            self.process.connection_lost("closed its connection to mecbed")
        return data
