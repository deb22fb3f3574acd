"""The sandbox's handle on one worker process."""

import socket
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from typing import Any

from emulation.channel import Channel
from emulation.errors import EmulationError
from emulation.workers.messages import Report

_REPLY_TIMEOUT_S = 20.0


class WorkerLost(EmulationError):
    """A worker has ended, or no longer answers."""


def worker_command(module: str) -> list[str]:
    # -S leaves out site-packages, which workers do not need and would pay for at each start.
    return [sys.executable, "-S", "-P", "-m", f"emulation.workers.{module}"]


class Worker:
    """A worker process and its channel."""

    def __init__(
        self, module: str, popen: Callable[..., Any] = subprocess.Popen, label: str = ""
    ) -> None:
        """Start `emulation.workers.<module>`. A Mininet host's `popen` starts it on that node.

        The label only names the process in `ps`.
        """
        self._name = module.replace("_", " ")
        ours, theirs = socket.socketpair()
        self.channel = Channel(ours, _REPLY_TIMEOUT_S)
        self.reports: deque[Any] = deque()
        self._unanswered = 0
        self._answer: Any = None
        with theirs:
            self._process: subprocess.Popen[bytes] = popen(
                [*worker_command(module), str(theirs.fileno()), label],
                stdin=subprocess.DEVNULL,
                stdout=None,
                stderr=None,
                pass_fds=[theirs.fileno()],
            )
        self.pid = self._process.pid

    def send(self, command: object) -> None:
        """Send a command without waiting for its reply."""
        try:
            self.channel.send(command)
        except (EOFError, TimeoutError):
            raise self._lost() from None
        self._unanswered += 1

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
            self.reports.append(message.content)
        else:
            self._unanswered -= 1
            self._answer = message

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self.channel.close()

    def _lost(self) -> WorkerLost:
        return WorkerLost(f"The emulator's {self._name} has ended or no longer answers.")
