"""One job in a process of its own: it has a main thread, and can be stopped at any instant."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Generic, TypeVar

import controller
from controller.comparison.jobs import Failure, Job, Task

T = TypeVar("T")
Message = tuple[Job, int | T | Failure | None]
"""A count of finished slots, the outcome, or None from a process that died without one."""


class JobProcess(Generic[T]):
    """The process ends when its standard input closes, so it cannot outlive this one."""

    def __init__(self, task: Task[T], inbox: SimpleQueue[Message[T]]) -> None:
        paths = [str(Path(controller.__file__).parent.parent), os.environ.get("PYTHONPATH")]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "controller.comparison.execution.job_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            start_new_session=True,  # Ctrl-C is ours to handle, and a solver's process dies with it
        )
        self._thread = threading.Thread(target=self._converse, args=(task, inbox), daemon=True)
        self._thread.start()

    def _converse(self, task: Task[T], inbox: SimpleQueue[Message[T]]) -> None:
        orders, replies = self._process.stdin, self._process.stdout
        assert orders and replies
        outcome = None
        try:
            with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):  # it has died
                pickle.dump(task, orders)
                orders.flush()
                while isinstance(reply := pickle.load(replies), int):
                    inbox.put((task.job, reply))
                outcome = reply
        finally:
            inbox.put((task.job, outcome))

    def stop(self) -> int:
        with suppress(ProcessLookupError, PermissionError):  # macOS says the latter of a zombie
            os.killpg(self._process.pid, signal.SIGKILL)
        self._thread.join()
        with suppress(BrokenPipeError), self._process:  # closes its pipes
            pass
        return self._process.wait()


def death(status: int) -> Failure:
    if status == -signal.SIGKILL:
        return Failure("machine", "its process was killed. If memory ran out, lower --jobs.")
    how = f"signal {-status}" if status < 0 else f"exit status {status}"
    return Failure("crash", f"its process ended with {how} and no result.")
