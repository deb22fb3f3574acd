"""Runs a solver in a child process, so that all solvers behave alike.

Some take over Ctrl-C, print a banner, overrun their time limit or crash. A process can be killed at
any moment, and what it prints can be discarded.
"""

import math
import signal
import subprocess
import tempfile
import threading
import time
import weakref
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from controller.placement.algorithm import SolverError
from controller.placement.milp.solver.program import MixedIntegerProgram, OutOfTimeError
from controller.placement.milp.solver.pulp_solve import PulpOutcome, find_solver, solve
from controller.system.child_processes import ChildEndedError, ChildProcess, ParentProcess
from topologies.errors import InputError

_GRACE_S = 0.25  # a solver that is this late is killed
_POLL_S = 0.2  # on Windows, Ctrl-C does not end a wait


class SolverProcess:
    """One process for all solves. After it has been killed, the next solve starts another."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._start()

    def solve(
        self, program: MixedIntegerProgram, costs: dict[int, float], deadline_s: float, gap: float
    ) -> PulpOutcome:
        if not self._stop.alive:
            self._start()
        if (seconds := deadline_s - time.monotonic()) <= 0:
            raise OutOfTimeError
        outcome: PulpOutcome = self._call((program, costs, seconds, gap), deadline_s + _GRACE_S)
        return outcome

    def _start(self) -> None:
        folder = tempfile.TemporaryDirectory(prefix="mecbed-solver-", ignore_cleanup_errors=True)
        self._child = ChildProcess(
            __name__,
            environment=dict.fromkeys(("TMPDIR", "TMP", "TEMP"), folder.name),  # for PuLP's files
            stderr=subprocess.DEVNULL,
        )
        self._replies: SimpleQueue[Any] = SimpleQueue()
        reader = threading.Thread(target=_read, args=(self._child, self._replies), daemon=True)
        reader.start()
        self._stop = weakref.finalize(self, _stop, self._child, reader, folder)
        self.name = self._call(self.name, math.inf)

    def _call(self, request: object, deadline_s: float) -> Any:
        try:
            with suppress(ChildEndedError):  # the reader reports it
                self._child.send(request)
            reply = self._next_reply(deadline_s)
        except BaseException:  # Ctrl-C, or the deadline
            self._stop()
            raise
        if isinstance(reply, ChildEndedError):
            status = self._stop() or 0
            how = f"signal {-status}" if status < 0 else f"exit status {status}"
            raise SolverError(self.name, f"its process ended with {how}")
        if isinstance(reply, Exception):
            raise reply
        return reply

    def _next_reply(self, deadline_s: float) -> Any:
        while (left_s := deadline_s - time.monotonic()) > 0:
            with suppress(Empty):
                return self._replies.get(timeout=min(left_s, _POLL_S))
        raise OutOfTimeError


def _read(child: ChildProcess, replies: SimpleQueue[Any]) -> None:
    try:
        while True:
            replies.put(child.receive())
    except ChildEndedError as error:
        replies.put(error)


def _stop(
    child: ChildProcess, reader: threading.Thread, folder: "tempfile.TemporaryDirectory[str]"
) -> int:
    child.kill()
    if reader is not threading.current_thread():  # the garbage collector can run on any thread
        reader.join()
    status = child.close()
    folder.cleanup()
    return status


def _serve() -> None:
    """The child's main program. The first request is the solver's name."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    parent, name = ParentProcess(), ""
    while True:
        request = parent.receive()
        try:
            parent.send(solve(name, *request) if name else (name := find_solver(request)))
        except (InputError, OutOfTimeError) as error:
            parent.send(error)


if __name__ == "__main__":
    _serve()
