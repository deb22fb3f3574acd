"""Where jobs run. An executor only computes; the runner keeps the files."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Protocol

from controller.comparison.jobs import EmulateTask, Failure, Job, PlanTask
from controller.results.records import Result


@dataclass(frozen=True)
class Ended:
    job: Job
    outcome: Result | Failure


class SlotDone(Protocol):
    def __call__(self, job: Job, slots: int, /) -> None:
        """`job` has now finished `slots` slots. Call it from the thread that iterates."""


class Executor(Protocol):
    """Yields one `Ended` per task, in any order. Closing the generator stops all its work."""

    def check_emulation(self, task: PlanTask) -> None:
        """Raises `EmulationError` if this task's network cannot be built where it would run."""

    def plan(
        self, tasks: Sequence[PlanTask], slot_done: SlotDone
    ) -> Generator[Ended, None, None]: ...

    def emulate(
        self, tasks: Sequence[EmulateTask], slot_done: SlotDone
    ) -> Generator[Ended, None, None]:
        """No machine may run two of these at a time."""
