"""The executor for this machine."""

import os
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

import psutil

from controller.comparison.execution.executor import FinishedJob, SlotDoneCallback, run_here
from controller.comparison.jobs import BuildNetworkTask, Job, JobFailure, RunTask, Task
from controller.placement.registry import is_built_in
from controller.results.records import Result
from controller.system.child_processes import ChildEndedError, ChildProcess

_KILLED = -9  # by SIGKILL, a name that Windows lacks

T = TypeVar("T")
JobMessage = tuple[Job, int | T | JobFailure | None]
"""A count of finished slots, the outcome, or None from a process that died without one."""
_POLL_S = 0.2  # on Windows, Ctrl-C does not end a wait


def default_workers() -> int:
    """The default of `--jobs`: one for each physical core.

    Under a time limit, a solver that shares a core finds worse plans.
    """
    allowed = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return min(allowed, psutil.cpu_count(logical=False) or allowed)


class LocalExecutor:
    """Plans or simulates `workers` jobs at a time, in child processes. Measures one by one.

    Starting Python takes longer than a heuristic's run, so a process goes on to the next job. It
    does not after a failure or a user's algorithm, either of which may have left state behind.
    """

    def __init__(self, workers: int) -> None:
        self._workers = workers

    def check_emulation(self, task: BuildNetworkTask) -> None:
        task.run(lambda _: None)

    def compute(
        self, tasks: Sequence[Task[Result]], slot_done: SlotDoneCallback
    ) -> Generator[FinishedJob, None, None]:
        waiting = deque(tasks)
        running: dict[Job, JobProcess[Result]] = {}
        inbox: SimpleQueue[JobMessage[Result]] = SimpleQueue()
        built_in = set(filter(is_built_in, {task.job.algorithm for task in tasks}))
        try:
            while waiting or running:
                if waiting and len(running) < self._workers:
                    task = waiting.popleft()
                    try:
                        running[task.job] = JobProcess(task, inbox)
                    except OSError as error:
                        cause = f"its process cannot start ({error.strerror}). Lower --jobs."
                        yield FinishedJob(task.job, JobFailure("machine", cause))
                    continue
                try:
                    job, message = inbox.get(timeout=_POLL_S)
                except Empty:
                    continue
                if isinstance(message, int):
                    slot_done(job, message)
                elif waiting and isinstance(message, Result) and job.algorithm in built_in:
                    task = waiting.popleft()
                    running[task.job] = running.pop(job)
                    running[task.job].start(task)
                    yield FinishedJob(job, message)
                else:
                    status = running.pop(job).stop()
                    yield FinishedJob(
                        job, failure_from_exit_status(status) if message is None else message
                    )
        finally:
            for worker in running.values():
                worker.stop()

    def emulate(
        self, tasks: Sequence[RunTask], slot_done: SlotDoneCallback
    ) -> Generator[FinishedJob, None, None]:
        for task in tasks:
            yield from (run_here if task.saved else self.compute)([task], slot_done)


# Starts and stops a child process that runs jobs, one at a time. In such a process, a job has a
# main thread and can be stopped at any instant.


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
