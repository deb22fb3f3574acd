"""Runs jobs on this machine: plans in a fresh process each, deployments one after another."""

import os
import sys
from collections import deque
from collections.abc import Generator, Sequence
from functools import partial
from queue import SimpleQueue

import psutil

from controller.comparison.execution.executor import Ended, SlotDone
from controller.comparison.execution.job_process import JobProcess, Message, death
from controller.comparison.jobs import BuildTask, EmulateTask, Failure, Job, PlanTask, attempt
from controller.results.records import Result


def default_workers() -> int:
    """One per physical core: under a time limit, a solver that shares a core finds worse plans."""
    allowed = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(allowed, psutil.cpu_count(logical=False) or allowed)


class LocalExecutor:
    def __init__(self, workers: int) -> None:
        self._workers = workers

    def check_emulation(self, task: PlanTask) -> None:
        BuildTask(task.job, task.scenario).run(lambda _: None)

    def plan(self, tasks: Sequence[PlanTask], slot_done: SlotDone) -> Generator[Ended, None, None]:
        waiting = deque(tasks)
        running: dict[Job, JobProcess[Result]] = {}
        inbox: SimpleQueue[Message[Result]] = SimpleQueue()
        try:
            while waiting or running:
                if waiting and len(running) < self._workers:
                    task = waiting.popleft()
                    try:
                        running[task.job] = JobProcess(task, inbox)
                    except OSError as error:
                        cause = f"its process cannot start ({error.strerror}). Lower --jobs."
                        yield Ended(task.job, Failure("machine", cause))
                    continue
                job, message = inbox.get()
                if isinstance(message, int):
                    slot_done(job, message)
                else:
                    status = running.pop(job).stop()
                    yield Ended(job, death(status) if message is None else message)
        finally:
            for worker in running.values():
                worker.stop()

    def emulate(
        self, tasks: Sequence[EmulateTask], slot_done: SlotDone
    ) -> Generator[Ended, None, None]:
        for task in tasks:
            yield Ended(task.job, attempt(task, partial(slot_done, task.job)))
