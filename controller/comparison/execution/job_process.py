"""Starts and stops a child process that runs jobs, one at a time.

In such a process, a job has a main thread and can be stopped at any instant.
"""

import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import Generic, TypeVar

from controller.comparison.jobs import Job, JobFailure, Task
from controller.system.child_processes import ChildEndedError, ChildProcess

_KILLED = -9  # by SIGKILL, a name that Windows lacks

T = TypeVar("T")
JobMessage = tuple[Job, int | T | JobFailure | None]
"""A count of finished slots, the outcome, or None from a process that died without one."""


class JobProcess(Generic[T]):
    """A process that starts with `task`. The messages of its tasks arrive in `inbox`.

    The process ends when its standard input closes, so it cannot outlive this one.
    """

    def __init__(self, task: Task[T], inbox: SimpleQueue[JobMessage[T]]) -> None:
        self._process = ChildProcess("controller.comparison.execution.job_main", own_group=True)
        self._inbox = inbox
        self.start(task)

    def start(self, task: Task[T]) -> None:
        """Runs a task. The outcome of the one before must have arrived."""
        self._thread = threading.Thread(
            target=self._exchange_messages, args=(task, self._inbox), daemon=True
        )
        self._thread.start()

    def _exchange_messages(self, task: Task[T], inbox: SimpleQueue[JobMessage[T]]) -> None:
        outcome = None
        try:
            with suppress(ChildEndedError):
                self._process.send(task)
                while isinstance(reply := self._process.receive(), int):
                    inbox.put((task.job, reply))
                outcome = reply
        finally:
            inbox.put((task.job, outcome))

    def stop(self) -> int:
        """Kills the process if it still runs, and returns its exit status."""
        self._process.kill()
        self._thread.join()
        return self._process.close()


def failure_from_exit_status(status: int) -> JobFailure:
    """The failure of a job whose process ended without an outcome."""
    if status == _KILLED:
        return JobFailure("machine", "its process was killed. If memory ran out, lower --jobs.")
    how = f"signal {-status}" if status < 0 else f"exit status {status}"
    return JobFailure("crash", f"its process ended with {how} and no result.")
