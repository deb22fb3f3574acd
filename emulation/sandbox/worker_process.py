"""The sandbox's handle on a worker process, and the two ways to start one."""

import os
import signal
import socket
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from typing import Any

from emulation.errors import EmulationError
from emulation.workers.channel import Channel
from emulation.workers.messages import ForkVnf, ReapVnf, Report

_REPLY_TIMEOUT_S = 20.0


class WorkerLost(EmulationError):
    """A worker has ended, or no longer answers."""


def worker_command(module: str) -> list[str]:
    # -S leaves out site-packages, which workers do not need and would pay for at each start.
    return [sys.executable, "-S", "-P", "-m", f"emulation.workers.{module}"]


class Worker:
    """A worker process and its channel. `reap` waits for the end of the process."""

    def __init__(
        self, name: str, pid: int, sock: socket.socket, reap: Callable[[], object]
    ) -> None:
        self._name = name
        self.pid = pid
        self.channel = Channel(sock, _REPLY_TIMEOUT_S)
        self.reports: deque[Any] = deque()
        self.takes_report: Callable[[object], bool] = lambda report: False
        """Sees each report first. Those that it takes are not kept in `reports`."""
        self._reap = reap
        self._unanswered = 0
        self._answer: Any = None

    def send(self, command: object, descriptor: int | None = None) -> None:
        """Send a command without waiting for its reply."""
        try:
            self.channel.send(command)
            if descriptor is not None:
                self.channel.send_descriptor(descriptor)
        except (EOFError, TimeoutError):
            raise self._lost() from None
        self._unanswered += 1

    @property
    def is_busy(self) -> bool:
        return self._unanswered > 0

    def wait(self) -> Any:
        """The reply to the last command, once all have their replies."""
        while self._unanswered:
            self.read()
        return self._answer

    def call(self, command: object) -> Any:
        self.send(command)
        return self.wait()

    def read(self) -> None:
        """Take one message off the channel."""
        try:
            message = self.channel.receive()
        except (EOFError, TimeoutError):
            raise self._lost() from None
        if isinstance(message, Report):
            if not self.takes_report(message.content):
                self.reports.append(message.content)
        else:
            self._unanswered -= 1
            self._answer = message

    def kill(self) -> None:
        os.kill(self.pid, signal.SIGKILL)  # until it is reaped, no other process has its number
        self._reap()
        self.channel.close()

    def _lost(self) -> WorkerLost:
        return WorkerLost(f"The emulator's {self._name} has ended or no longer answers.")


def start_worker(module: str) -> Worker:
    """Start `emulation.workers.<module>` in an interpreter of its own."""
    ours, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen(
            [*worker_command(module), str(theirs.fileno())],
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
        )
    return Worker(module.replace("_", " ").replace("vnf", "VNF"), process.pid, ours, process.wait)


def fork_vnf(server: Worker, node_pid: int, name: str, sidecar: bool = False) -> Worker:
    """Have the fork server start a VNF in the network of `node_pid`. `ps` shows the name."""
    ours, theirs = socket.socketpair()
    with theirs:
        server.send(ForkVnf(node_pid, name, sidecar), theirs.fileno())
    pid = server.wait()
    return Worker(name, pid, ours, lambda: server.call(ReapVnf(pid)))
