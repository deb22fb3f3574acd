"""Sends the file of a user's algorithm with its task, since a worker may not have it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from controller.comparison.jobs import JobFailure, RunTask
from controller.results.records import Result
from topologies.errors import InputError


@dataclass(frozen=True)
class TaskWithPlugin:
    """A task with the source code of its algorithm."""

    task: RunTask
    source: bytes

    @contextmanager
    def unpacked(self) -> Iterator[RunTask]:
        """The task, with its algorithm in a folder that lasts as long as the block."""
        file, _, function = self.task.job.algorithm.rpartition(":")
        with TemporaryDirectory(prefix="mecbed-") as folder:
            copy = Path(folder, Path(file).name)
            copy.write_bytes(self.source)
            yield replace(self.task, job=replace(self.task.job, algorithm=f"{copy}:{function}"))

    def with_original_name(self, outcome: Result | JobFailure, ran: RunTask) -> Result | JobFailure:
        """The outcome under the name that the user gave, not the copy's."""
        name = self.task.job.algorithm
        if isinstance(outcome, Result):
            return outcome.model_copy(update={"algorithm": name})
        copy, file = (n.rpartition(":")[0] for n in (ran.job.algorithm, name))
        message = outcome.message.replace(copy, file)
        if "ModuleNotFoundError" in message or "FileNotFoundError" in message:
            message += f" Only {file} is sent to the workers: install there what it needs."
        return replace(outcome, message=message)


def attach_plugin(task: RunTask) -> RunTask | TaskWithPlugin:
    """The task with its algorithm's file, if the algorithm is given as FILE.py:FUNCTION."""
    file = task.job.algorithm.rpartition(":")[0]
    if task.saved or not file.endswith(".py"):
        return task
    try:
        return TaskWithPlugin(task, Path(file).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror})", file=file) from error
