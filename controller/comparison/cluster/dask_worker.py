"""What a Dask worker does with a job: waits for its turn, and watches the job's process."""

import pickle
import time
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue

from distributed import get_worker
from distributed.core import Status

from controller.comparison.cluster.fingerprint import identity
from controller.comparison.cluster.host_lock import turn
from controller.comparison.cluster.plugin_upload import Shipped
from controller.comparison.execution.job_process import JobProcess, Message, T, death
from controller.comparison.jobs import Failure, Task

_POLL_S = 0.1


def work(parcel: bytes, expected: str, topic: str, alone: bool) -> bytes:
    """Bytes in and out: another mecbed must be noticed before it tries to read the task."""
    link = _Link(topic)
    outcome: object
    try:
        if (found := identity()) != expected:
            outcome = Failure("machine", f"it has {found}, not {expected}. Install the same.")
        elif isinstance(task := pickle.loads(parcel), Shipped):
            with task.unpacked() as copy:
                outcome = task.restored(_in_turn(copy, link, alone), copy)
        else:
            outcome = _in_turn(task, link, alone)
    except OSError as error:
        outcome = Failure("machine", f"the job cannot start ({error}).")
    if isinstance(outcome, Failure):
        outcome = replace(outcome, message=f"on {link.address}: {outcome.message}")
    return pickle.dumps(outcome)


class _Link:
    """The running task's view of its worker."""

    def __init__(self, topic: str) -> None:
        self._worker = get_worker()
        self._key = self._worker.get_current_task()
        self._topic = topic
        self.address = self._worker.address

    def tell(self, news: int | str) -> None:
        self._worker.log_event(self._topic, [self._key, news])

    def check_wanted(self) -> None:
        """Dask cannot stop a running task. It only marks it, also when its client has gone."""
        task = self._worker.state.tasks.get(self._key)
        closing = self._worker.status in (Status.closing, Status.closed, Status.failed)
        if closing or task is None or task.state == "cancelled":
            raise CancelledError


def _in_turn(task: Task[T], link: _Link, alone: bool) -> T | Failure:
    told = False
    while True:
        link.check_wanted()
        with turn(alone=alone) as ours:
            if ours:
                return _watched(task, link)
        if not told:
            link.tell(f"waiting for other jobs on the machine of {link.address}")
            told = True
        time.sleep(_POLL_S)


def _watched(task: Task[T], link: _Link) -> T | Failure:
    inbox: SimpleQueue[Message[T]] = SimpleQueue()
    process = JobProcess(task, inbox)
    try:
        while True:
            link.check_wanted()
            with suppress(Empty):
                _, message = inbox.get(timeout=_POLL_S)
                if not isinstance(message, int):
                    break
                link.tell(message)
    finally:
        status = process.stop()
    return death(status) if message is None else message
