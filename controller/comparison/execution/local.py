"""The executor for this machine."""

import os
from collections import deque
from collections.abc import Generator, Sequence
from queue import Empty, SimpleQueue

import psutil

from controller.comparison.execution.executor import FinishedJob, SlotDoneCallback, run_here
from controller.comparison.execution.job_process import (
    JobMessage,
    JobProcess,
    failure_from_exit_status,
)
from controller.comparison.jobs import (
    BuildNetworkTask,
    Job,
    JobFailure,
    RunTask,
    Task,
)
from controller.placement.registry import is_built_in
from controller.results.records import Result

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
