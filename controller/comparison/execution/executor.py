"""The interface for running jobs. An executor only computes; the runner writes the files."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from controller.comparison.jobs import BuildNetworkTask, Job, JobFailure, RunTask, run_task
from controller.results.records import Result


@dataclass(frozen=True)
class FinishedJob:
    """A job with its result or its failure."""

    job: Job
    outcome: Result | JobFailure


class SlotDoneCallback(Protocol):
    """Receives the progress of running jobs."""

    def __call__(self, job: Job, slots: int, /) -> None:
        """`job` has now finished `slots` slots. Call it from the thread that iterates."""


class Executor(Protocol):
    """Runs tasks, and yields one `FinishedJob` for each, in any order.

    Closing the generator stops all its work.
    """

    def check_emulation(self, task: BuildNetworkTask) -> None:
        """Raises `EmulationError` if this task's network cannot be built where it would run."""

    def compute(
        self, tasks: Sequence[RunTask], slot_done: SlotDoneCallback
    ) -> Generator[FinishedJob, None, None]:
        """Plans or simulates."""

    def emulate(
        self, tasks: Sequence[RunTask], slot_done: SlotDoneCallback
    ) -> Generator[FinishedJob, None, None]:
        """Measures. No machine may run two of these tasks at a time."""


def run_here(
    tasks: Sequence[RunTask], slot_done: SlotDoneCallback
) -> Generator[FinishedJob, None, None]:
    """One after the other, in this process."""
    for task in tasks:
        yield FinishedJob(task.job, run_task(task, partial(slot_done, task.job)))
