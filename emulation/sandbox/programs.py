"""Starts the users' programs beside their VNFs, and collects what they did."""

import contextlib
import os
import select
import signal
from collections import defaultdict
from typing import Any

from emulation.errors import ProgramError
from emulation.model.observations import HEARTBEAT, Listener
from emulation.model.spec import InstanceSpec
from emulation.sandbox.worker_process import Worker
from emulation.workers import messages

_HEARTBEAT_S = 5.0


class Programs:
    """The programs, by the id of their instance."""

    def __init__(self, notify: Listener) -> None:
        self.processed: list[messages.Processed] = []
        """Since it was last cleared."""
        self.cpu_s: defaultdict[str, float] = defaultdict(float)
        """All that each has spent on frames."""
        self.warm_up_payloads: dict[str, bytes] = {}
        """The first payload that each was tried with. A restarted program gets it again."""
        self._notify = notify
        self._pids: dict[str, int] = {}

    def start(self, spec: InstanceSpec, worker: Worker, port: int, counter: str | None) -> None:
        """Call it once the VNF is in its cgroups, which the program inherits. Then `wait`."""
        program = spec.program
        assert program

        def take(report: object) -> bool:
            if isinstance(report, messages.ProgramFailed):
                raise ProgramError(program.stage, f"on {spec.node} {report.cause}", report.log)
            if isinstance(report, messages.Processed):
                self.processed.append(report)
                self.cpu_s[spec.id] += report.call.cpu_ns / 1e9
            return isinstance(report, messages.Processed)

        worker.takes_report = take
        self._pids[spec.id] = worker.call(messages.StartProgram(program, port, counter))
        worker.send(messages.AwaitProgram())
        if spec.id in self.warm_up_payloads:
            worker.send(messages.TryProgram(self.warm_up_payloads[spec.id], starting=True))

    def wait(self, worker: Worker) -> Any:
        """As `Worker.wait`, but for as long as it takes: the sidecar has the deadlines."""
        poller = select.poll()
        poller.register(worker.channel, select.POLLIN)
        while worker.is_busy:
            if poller.poll(1000 * _HEARTBEAT_S):
                worker.read()
            else:
                self._notify(HEARTBEAT)
        return worker.wait()

    def end(self, instance: str) -> None:
        """Call it after its VNF has ended: the program is then a child of this process."""
        if (pid := self._pids.pop(instance, None)) is not None:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)  # returns when all in its PID namespace have ended

    def forget(self, instance: str) -> None:
        self.warm_up_payloads.pop(instance, None)
        self.cpu_s.pop(instance, None)
