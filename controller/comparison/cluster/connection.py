"""The connection to a Dask scheduler, with a timeout on every call."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any, TypeVar

from distributed import Client

from controller.comparison.cluster.address import ClusterError
from controller.comparison.cluster.fingerprint import fingerprint

EMULATION_RESOURCE = "emulation"
_CONNECT_TIMEOUT_S = 10
_REPLY_TIMEOUT_S = 30
_INSTALL_HINT = (
    "Install the same mecbed, with its dask extra, on every machine, and restart Dask there."
)
T = TypeVar("T")


class SchedulerConnection:
    """A Dask client whose failures become `ClusterError`."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.fingerprint = fingerprint()
        connect: Callable[..., Any] = Client  # it has no annotations
        # Dask would print a traceback for each failure that is explained here.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self.client: Any = _with_timeout(
                _CONNECT_TIMEOUT_S,
                lambda: connect(address, timeout=_REPLY_TIMEOUT_S, set_as_default=False),
            )
        except Exception as error:  # whatever else listens there can answer with anything
            fix = "Check the address, and that `dask scheduler` runs there."
            cause = f"cannot reach a Dask scheduler at {address} ({error})"
            raise ClusterError(f"{cause}. {fix}") from error

    def call(self, function: Callable[[], T]) -> T:
        """Calls `function`, which uses the client, with a timeout."""
        try:
            if self.client.status != "running":
                raise ConnectionError("the connection closed")
            return _with_timeout(_REPLY_TIMEOUT_S, function)
        except (OSError, CancelledError) as error:
            raise self.lost_error(error) from error

    def lost_error(self, error: BaseException) -> ClusterError:
        return ClusterError(f"lost the cluster at {self.address} ({error}). Resume once it is up.")

    def close(self) -> None:
        """Disconnects. Even if that fails, the scheduler cancels this client's tasks."""
        with suppress(OSError):
            _with_timeout(2, self.client.close)

    def capacity(self, *, emulate: bool, timeout_s: float) -> int:
        """How many jobs the workers can run at once. Waits `timeout_s` for a suitable worker."""
        deadline = time.monotonic() + timeout_s
        while True:
            info = self.call(lambda: self.client.sync(self.client.scheduler.identity, n_workers=-1))
            workers = info["workers"].values()
            offering = sum(
                worker["resources"].get(EMULATION_RESOURCE, 0) >= 1 for worker in workers
            )
            if count := offering if emulate else sum(worker["nthreads"] for worker in workers):
                return int(count)
            if time.monotonic() >= deadline:
                missing = f"no worker that offers {EMULATION_RESOURCE}" if emulate else "no workers"
                start = self.address + (f" --resources {EMULATION_RESOURCE}=1" if emulate else "")
                cause = f"the scheduler at {self.address} has {missing}"
                raise ClusterError(f"{cause}. Start one: dask worker {start}")
            time.sleep(0.2)

    def check_software(self) -> None:
        """Raises `ClusterError` unless the scheduler and all workers have this same mecbed."""

        def of_scheduler() -> object:
            try:
                return self.client.run_on_scheduler(fingerprint)
            except ImportError as error:
                return error

        workers = self.call(lambda: self.client.run(fingerprint, on_error="return"))
        found = {f"worker {address}": answer for address, answer in workers.items()}
        found["the scheduler"] = self.call(of_scheduler)
        lines = [
            f"  {who} has {has if isinstance(has, str) else f'no usable mecbed ({has})'}"
            for who, has in found.items()
            if has != self.fingerprint
        ]
        if lines:
            raise ClusterError(
                "\n".join([f"this is {self.fingerprint}, but", *lines, _INSTALL_HINT])
            )


def _with_timeout(seconds: float, function: Callable[[], T]) -> T:
    """Calls `function` in a thread, and raises `TimeoutError` after `seconds`.

    Dask's timeouts cover making a connection, but not a peer that then stays silent.
    """
    answer: Future[T] = Future()

    def run() -> None:
        try:
            answer.set_result(function())
        except BaseException as error:
            answer.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(seconds)
    if not answer.done():
        raise TimeoutError(f"no answer in {seconds:g} s")
    return answer.result()
