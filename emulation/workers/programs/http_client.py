"""The sidecar's side of a command: starts the server, and sends each payload as a POST."""

import contextlib
import http.client
import select
import socket
import time
from collections.abc import Iterable
from http import HTTPStatus

from emulation.model.packets import MAX_OUTPUT_BYTES
from emulation.workers.messages import StartProgram
from emulation.workers.programs.cpu_meter import CpuMeter
from emulation.workers.programs.process import ProgramFault, ProgramProcess

_POLL_S = 0.02


class HttpClient:
    """A command keeps its own state, so none is moved."""

    def __init__(self, start: StartProgram) -> None:
        program, port = start.program, str(start.port)
        command = [argument.replace("{port}", port) for argument in program.command]
        self.process = ProgramProcess(command, program.folder, {"PORT": port}, [])
        self._meter = CpuMeter(self.process.pid, start.cpu_counter)
        self._connection = http.client.HTTPConnection("127.0.0.1", start.port)
        self._path = program.http

    def wait_until_ready(self) -> None:
        while not self._connection.sock:
            self.process.check_running()
            try:
                self._connection.connect()
            except OSError:
                time.sleep(_POLL_S)

    def call(self, user: int, payload: bytes, starting: bool) -> tuple[bytes, int, bool]:
        """The answer's body, the server's CPU time, and whether the status is an error.

        While it is `starting`, a server may be unavailable, and has to succeed in the end.
        """
        before_ns = self._meter.read_ns()
        status, body = self._post(user, payload)
        while starting and status == HTTPStatus.SERVICE_UNAVAILABLE:
            time.sleep(10 * _POLL_S)
            status, body = self._post(user, payload)
        failed = status >= HTTPStatus.MULTIPLE_CHOICES
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR or (failed and starting):
            text = " ".join(body[:200].decode(errors="replace").split())
            raise ProgramFault(f"answered POST {self._path} with status {status}: {text!r}")
        return body, max(self._meter.read_ns() - before_ns, 0), failed

    def export_state(self, user: int) -> bytes:
        return b""

    def import_state(self, user: int, state: bytes) -> None:
        pass

    def keep_states(self, users: Iterable[int]) -> None:
        pass

    def _post(self, user: int, payload: bytes) -> tuple[int, bytes]:
        connection = self._connection
        if connection.sock and select.select([connection.sock], (), (), 0)[0]:
            connection.close()  # the server has closed an idle connection
        headers = {"Content-Type": "application/octet-stream", "X-User": str(user)}
        try:
            if not connection.sock:
                connection.connect()
            with contextlib.suppress(BrokenPipeError):  # it may answer without reading all
                connection.request("POST", self._path, payload, headers)
            # Or a server that writes head and body apart waits 40 ms for a delayed ACK.
            connection.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            with connection.getresponse() as answer:
                body = answer.read(MAX_OUTPUT_BYTES + 1)
                if len(body) > MAX_OUTPUT_BYTES:
                    raise ProgramFault(f"answered with over {MAX_OUTPUT_BYTES:,} bytes, the limit")
                if answer.length:
                    raise http.client.IncompleteRead(body, answer.length)
                return answer.status, body
        except (OSError, http.client.HTTPException) as error:
            self.process.connection_lost(f"gave no valid HTTP answer: {error!r:.200}")
