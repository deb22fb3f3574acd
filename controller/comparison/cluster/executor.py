"""Hands jobs to a Dask cluster, and collects their progress and outcomes."""

import pickle
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from distributed import KilledWorker

from controller.comparison.cluster.address import ClusterError
from controller.comparison.cluster.connection import RESOURCE, Connection
from controller.comparison.cluster.dask_worker import work
from controller.comparison.cluster.plugin_upload import packed
from controller.comparison.execution.executor import Ended, SlotDone
from controller.comparison.jobs import BuildTask, EmulateTask, Failure, Job, PlanTask

_FIRST_WORKER_S = 5
_REPLACEMENT_S = 60
_POLL_S = 1


@contextmanager
def on_cluster(
    address: str, most_jobs: int | None, notice: Callable[[str], None], *, emulate: bool
) -> Iterator["DaskExecutor"]:
    """Raises `ClusterError` unless the cluster can do the work. Leaving cancels what remains."""
    with closing(Connection(address)) as connection:
        connection.capacity(emulate=emulate, patience_s=_FIRST_WORKER_S)
        connection.check_software()
        yield DaskExecutor(connection, most_jobs, notice)


class DaskExecutor:
    def __init__(
        self, connection: Connection, most_jobs: int | None, notice: Callable[[str], None]
    ) -> None:
        self._connection = connection
        self._most_jobs = most_jobs
        self._notice = notice
        self._topic = f"mecbed-{uuid.uuid4().hex}"
        # A task's key with its slots done, a remark, or None once it has ended.
        self._news: SimpleQueue[tuple[str, int | str | None]] = SimpleQueue()
        connection.client.subscribe_topic(self._topic, lambda event: self._news.put(event[1]))

    def check_emulation(self, task: PlanTask) -> None:
        build = [(task.job, BuildTask(task.job, task.scenario))]
        for ended in self._run(build, lambda *_: None, emulate=True):
            if isinstance(ended.outcome, Failure):
                raise ClusterError(ended.outcome.message)

    def plan(self, tasks: Sequence[PlanTask], slot_done: SlotDone) -> Generator[Ended, None, None]:
        return self._run([(task.job, packed(task)) for task in tasks], slot_done, emulate=False)

    def emulate(
        self, tasks: Sequence[EmulateTask], slot_done: SlotDone
    ) -> Generator[Ended, None, None]:
        return self._run([(task.job, task) for task in tasks], slot_done, emulate=True)

    def _run(
        self, tasks: Sequence[tuple[Job, object]], slot_done: SlotDone, *, emulate: bool
    ) -> Generator[Ended, None, None]:
        waiting = deque(tasks)
        running: dict[str, tuple[Job, Any]] = {}
        try:
            while waiting or running:
                # No more than can run: Dask blames a worker's death on its queued tasks too.
                room = self._connection.capacity(emulate=emulate, patience_s=_REPLACEMENT_S)
                while waiting and len(running) < min(room, self._most_jobs or room):
                    job, task = waiting.popleft()
                    future = self._submit(job, task, emulate=emulate)
                    running[future.key] = job, future
                for key, news in self._latest_news():
                    if key not in running:  # progress can arrive after the outcome
                        continue
                    job, future = running[key]
                    if isinstance(news, int):
                        slot_done(job, news)
                    elif isinstance(news, str):
                        self._notice(f"{job}: {news}")
                    elif (outcome := self._outcome(future)) is None:
                        self._watch(future)
                    else:
                        del running[key]
                        future.release()
                        yield Ended(job, outcome)
        finally:
            for _, future in running.values():
                future.release()  # cancels it, and waits for no answer

    def _submit(self, job: Job, task: object, *, emulate: bool) -> Any:
        connection = self._connection
        arguments = pickle.dumps(task), connection.identity, self._topic, emulate
        # Dask would answer a key that it has seen with the earlier result, or measurement.
        key = f"{job.name}-{uuid.uuid4().hex}"
        resources = {RESOURCE: 1} if emulate else None
        future = connection.ask(
            lambda: connection.client.submit(work, *arguments, key=key, resources=resources)
        )
        self._watch(future)
        return future

    def _watch(self, future: Any) -> None:
        future.add_done_callback(lambda done: self._news.put((done.key, None)))

    def _latest_news(self) -> list[tuple[str, int | str | None]]:
        news = []
        with suppress(Empty):
            news.append(self._news.get(timeout=_POLL_S))
            while True:
                news.append(self._news.get_nowait())
        return news

    def _outcome(self, future: Any) -> Any:
        """None if the result was lost with its worker, and Dask is making it again."""
        try:
            return pickle.loads(self._connection.ask(future.result))
        except ClusterError:
            if future.status in ("pending", "lost"):
                return None
            raise
        except KilledWorker as error:
            cause = f"{error.allowed_failures + 1} workers died while they had it"
            return Failure("machine", f"{cause}. See the log of {error.last_worker.address}.")
        except Exception as error:
            cause = f"its worker raised {type(error).__name__}: {error}"
            return Failure("crash", f"{cause}. Check that it has the same mecbed.")
