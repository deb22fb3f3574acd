"""The executor for a Dask cluster: submits jobs, and collects their progress and outcomes."""

import pickle
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from distributed import KilledWorker

from controller.comparison.cluster.address import ClusterError
from controller.comparison.cluster.connection import EMULATION_RESOURCE, SchedulerConnection
from controller.comparison.cluster.dask_worker import attach_plugin, run_on_worker
from controller.comparison.execution.executor import FinishedJob, SlotDoneCallback
from controller.comparison.jobs import BuildNetworkTask, Job, JobFailure, RunTask

_FIRST_WORKER_TIMEOUT_S = 5
_REPLACEMENT_TIMEOUT_S = 60
_POLL_S = 1


@contextmanager
def cluster_executor(
    address: str, max_jobs: int | None, notice: Callable[[str], None], *, emulate: bool
) -> Iterator["DaskExecutor"]:
    """Connects to a cluster. Leaving the block cancels the jobs that remain.

    Raises `ClusterError` unless the cluster can do the work.
    """
    with closing(SchedulerConnection(address)) as connection:
        connection.capacity(emulate=emulate, timeout_s=_FIRST_WORKER_TIMEOUT_S)
        connection.check_software()
        yield DaskExecutor(connection, max_jobs, notice)


class DaskExecutor:
    """Runs jobs on a cluster's workers, at most `max_jobs` at a time."""

    def __init__(
        self, connection: SchedulerConnection, max_jobs: int | None, notice: Callable[[str], None]
    ) -> None:
        self._connection = connection
        self._max_jobs = max_jobs
        self._notice = notice
        self._topic = f"mecbed-{uuid.uuid4().hex}"
        # A task's key with its slots done, a notice, or None once it has ended.
        self._updates: SimpleQueue[tuple[str, int | str | None]] = SimpleQueue()
        connection.client.subscribe_topic(self._topic, lambda event: self._updates.put(event[1]))

    def check_emulation(self, task: BuildNetworkTask) -> None:
        for finished in self._run([(task.job, task)], lambda *_: None, emulate=True):
            if isinstance(finished.outcome, JobFailure):
                raise ClusterError(finished.outcome.message)

    def compute(
        self, tasks: Sequence[RunTask], slot_done: SlotDoneCallback
    ) -> Generator[FinishedJob, None, None]:
        return self._run([(t.job, attach_plugin(t)) for t in tasks], slot_done, emulate=False)

    def emulate(
        self, tasks: Sequence[RunTask], slot_done: SlotDoneCallback
    ) -> Generator[FinishedJob, None, None]:
        return self._run([(t.job, attach_plugin(t)) for t in tasks], slot_done, emulate=True)

    def _run(
        self, tasks: Sequence[tuple[Job, object]], slot_done: SlotDoneCallback, *, emulate: bool
    ) -> Generator[FinishedJob, None, None]:
        waiting = deque(tasks)
        running: dict[str, tuple[Job, Any]] = {}
        try:
            while waiting or running:
                # No more than can run: Dask blames a worker's death on its queued tasks too.
                capacity = self._connection.capacity(
                    emulate=emulate, timeout_s=_REPLACEMENT_TIMEOUT_S
                )
                while waiting and len(running) < min(capacity, self._max_jobs or capacity):
                    job, task = waiting.popleft()
                    future = self._submit(job, task, emulate=emulate)
                    running[future.key] = job, future
                for key, update in self._pending_updates():
                    if key not in running:  # progress can arrive after the outcome
                        continue
                    job, future = running[key]
                    if isinstance(update, int):
                        slot_done(job, update)
                    elif isinstance(update, str):
                        self._notice(f"{job}: {update}")
                    elif (outcome := self._outcome(future)) is None:
                        self._notify_when_done(future)
                    else:
                        del running[key]
                        future.release()
                        yield FinishedJob(job, outcome)
        finally:
            for _, future in running.values():
                future.release()  # cancels it, and waits for no answer

    def _submit(self, job: Job, task: object, *, emulate: bool) -> Any:
        connection = self._connection
        arguments = pickle.dumps(task), connection.fingerprint, self._topic, emulate
        # Dask would answer a key that it has seen with the earlier result, or measurement.
        key = f"{job.name}-{uuid.uuid4().hex}"
        resources = {EMULATION_RESOURCE: 1} if emulate else None
        future = connection.call(
            lambda: connection.client.submit(
                run_on_worker, *arguments, key=key, resources=resources
            )
        )
        self._notify_when_done(future)
        return future

    def _notify_when_done(self, future: Any) -> None:
        future.add_done_callback(lambda done: self._updates.put((done.key, None)))

    def _pending_updates(self) -> list[tuple[str, int | str | None]]:
        updates = []
        with suppress(Empty):
            updates.append(self._updates.get(timeout=_POLL_S))
            while True:
                updates.append(self._updates.get_nowait())
        return updates

    def _outcome(self, future: Any) -> Any:
        """A finished task's outcome. None if it was lost with its worker and runs again."""
        try:
            return pickle.loads(self._connection.call(future.result))
        except ClusterError:
            if future.status in ("pending", "lost"):
                return None
            raise
        except KilledWorker as error:
            cause = f"{error.allowed_failures + 1} workers died while they had it"
            return JobFailure("machine", f"{cause}. See the log of {error.last_worker.address}.")
        except Exception as error:
            cause = f"its worker raised {type(error).__name__}: {error}"
            return JobFailure("crash", f"{cause}. Check that it has the same mecbed.")
