"""A checked connection to a scheduler, on which no call waits forever."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any, TypeVar

from distributed import Client

from controller.comparison.cluster.address import ClusterError
from controller.comparison.cluster.fingerprint import identity

RESOURCE = "emulation"
_CONNECT_S = 10
_ANSWER_S = 30
_SAME = "Install the same mecbed, with its dask extra, on every machine, and restart Dask there."
T = TypeVar("T")


class Connection:
    def __init__(self, address: str) -> None:
        self.address = address
        self.identity = identity()
        connect: Callable[..., Any] = Client  # it has no annotations
        # Dask would print a traceback for each failure that is explained here.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self.client: Any = _within(
                _CONNECT_S, lambda: connect(address, timeout=_ANSWER_S, set_as_default=False)
            )
        except Exception as error:  # whatever else listens there can answer with anything
            fix = "Check the address, and that `dask scheduler` runs there."
            cause = f"cannot reach a Dask scheduler at {address} ({error})"
            raise ClusterError(f"{cause}. {fix}") from error

    def ask(self, call: Callable[[], T]) -> T:
        try:
            if self.client.status != "running":
                raise ConnectionError("the connection closed")
            return _within(_ANSWER_S, call)
        except (OSError, CancelledError) as error:
            raise self.lost(error) from error

    def lost(self, error: BaseException) -> ClusterError:
        return ClusterError(f"lost the cluster at {self.address} ({error}). Resume once it is up.")

    def close(self) -> None:
        """The scheduler cancels what a client leaves behind, even one that cannot say goodbye."""
        with suppress(OSError):
            _within(2, self.client.close)

    def capacity(self, *, emulate: bool, patience_s: float) -> int:
        """How many jobs the workers can take. Waits that long for one that can take any."""
        deadline = time.monotonic() + patience_s
        while True:
            info = self.ask(lambda: self.client.sync(self.client.scheduler.identity, n_workers=-1))
            workers = info["workers"].values()
            offering = sum(worker["resources"].get(RESOURCE, 0) >= 1 for worker in workers)
            if count := offering if emulate else sum(worker["nthreads"] for worker in workers):
                return int(count)
            if time.monotonic() >= deadline:
                lack = f"no worker that offers {RESOURCE}" if emulate else "no workers"
                start = self.address + (f" --resources {RESOURCE}=1" if emulate else "")
                cause = f"the scheduler at {self.address} has {lack}"
                raise ClusterError(f"{cause}. Start one: dask worker {start}")
            time.sleep(0.2)

    def check_software(self) -> None:
        def of_scheduler() -> object:
            try:
                return self.client.run_on_scheduler(identity)
            except ImportError as error:
                return error

        workers = self.ask(lambda: self.client.run(identity, on_error="return"))
        found = {f"worker {address}": answer for address, answer in workers.items()}
        found["the scheduler"] = self.ask(of_scheduler)
        lines = [
            f"  {who} has {has if isinstance(has, str) else f'no usable mecbed ({has})'}"
            for who, has in found.items()
            if has != self.identity
        ]
        if lines:
            raise ClusterError("\n".join([f"this is {self.identity}, but", *lines, _SAME]))


def _within(seconds: float, call: Callable[[], T]) -> T:
    """Dask's timeouts cover making a connection, but not a peer that then stays silent."""
    answer: Future[T] = Future()

    def run() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(seconds)
    if not answer.done():
        raise TimeoutError(f"no answer in {seconds:g} s")
    return answer.result()
