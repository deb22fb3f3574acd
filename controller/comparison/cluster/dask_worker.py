"""A Dask worker's side of a job: unpacks it, locks its share of the machine, and runs it."""

import pickle
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory

from distributed import get_worker
from distributed.core import Status

from controller.comparison.cluster.fingerprint import fingerprint
from controller.comparison.cluster.host_lock import try_lock_host
from controller.comparison.execution.local import (
    JobMessage,
    JobProcess,
    T,
    failure_from_exit_status,
)
from controller.comparison.jobs import JobFailure, RunTask, Task
from controller.results.records import Result
from topologies.errors import InputError

_POLL_S = 0.1


def run_on_worker(
    pickled_task: bytes, expected_fingerprint: str, topic: str, exclusive: bool
) -> bytes:
    """Runs a pickled task, and returns its pickled outcome.

    It takes bytes, so that a worker with another mecbed is noticed before it reads the task.
    """
    context = _DaskTaskContext(topic)
    outcome: object
    try:
        if (found := fingerprint()) != expected_fingerprint:
            outcome = JobFailure(
                "machine", f"it has {found}, not {expected_fingerprint}. Install the same."
            )
        elif isinstance(task := pickle.loads(pickled_task), _TaskWithPlugin):
            with task.unpacked() as copy:
                outcome = task.with_original_name(
                    _run_when_host_is_free(copy, context, exclusive), copy
                )
        else:
            outcome = _run_when_host_is_free(task, context, exclusive)
    except OSError as error:
        outcome = JobFailure("machine", f"the job cannot start ({error}).")
    if isinstance(outcome, JobFailure):
        outcome = replace(outcome, message=f"on {context.address}: {outcome.message}")
    return pickle.dumps(outcome)


class _DaskTaskContext:
    """The running task's access to its worker, for progress and cancellation."""

    def __init__(self, topic: str) -> None:
        self._worker = get_worker()
        self._key = self._worker.get_current_task()
        self._topic = topic
        self.address = self._worker.address

    def send_update(self, update: int | str) -> None:
        self._worker.log_event(self._topic, [self._key, update])

    def raise_if_cancelled(self) -> None:
        """Dask cannot stop a running task. It only marks it, also when its client has gone."""
        task = self._worker.state.tasks.get(self._key)
        closing = self._worker.status in (Status.closing, Status.closed, Status.failed)
        if closing or task is None or task.state == "cancelled":
            raise CancelledError


def _run_when_host_is_free(
    task: Task[T], context: _DaskTaskContext, exclusive: bool
) -> T | JobFailure:
    announced = False
    while True:
        context.raise_if_cancelled()
        with try_lock_host(exclusive=exclusive) as locked:
            if locked:
                return _run_in_process(task, context)
        if not announced:
            context.send_update(f"waiting for other jobs on the machine of {context.address}")
            announced = True
        time.sleep(_POLL_S)


def _run_in_process(task: Task[T], context: _DaskTaskContext) -> T | JobFailure:
    inbox: SimpleQueue[JobMessage[T]] = SimpleQueue()
    process = JobProcess(task, inbox)
    try:
        while True:
            context.raise_if_cancelled()
            with suppress(Empty):
                _, message = inbox.get(timeout=_POLL_S)
                if not isinstance(message, int):
                    break
                context.send_update(message)
    finally:
        status = process.stop()
    return failure_from_exit_status(status) if message is None else message


@dataclass(frozen=True)
class _TaskWithPlugin:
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


def attach_plugin(task: RunTask) -> RunTask | _TaskWithPlugin:
    """The task with its algorithm's file, if the algorithm is given as FILE.py:FUNCTION."""
    file = task.job.algorithm.rpartition(":")[0]
    if task.saved or not file.endswith(".py"):
        return task
    try:
        return _TaskWithPlugin(task, Path(file).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror})", file=file) from error
