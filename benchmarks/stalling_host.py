"""Makes this machine stall, as a virtual machine does when its host has other work."""

import math
import multiprocessing
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from random import Random

_STALL_S = 0.0005, 0.02
_HIGHEST_PRIORITY = 99


def _stalls(share: float, start_s: float) -> Iterator[tuple[float, float]]:
    """Start and end of each. Lengths are log-uniform, and the pauses exponential."""
    random, end_s = Random(1), start_s
    while True:
        length_s = math.exp(random.uniform(*map(math.log, _STALL_S)))
        start_s = end_s + random.expovariate(1) * length_s * (1 / share - 1)
        end_s = start_s + length_s
        yield start_s, end_s


def _occupy(cpu: int, share: float, since_s: float, parent: int) -> None:
    os.sched_setaffinity(0, {cpu})
    for start_s, end_s in _stalls(share, since_s):
        if os.getppid() != parent:
            return
        time.sleep(max(start_s - time.monotonic(), 0))
        while time.monotonic() < end_s:
            pass


@contextmanager
def stalling(share: float) -> Iterator[None]:
    """Within the block, real-time processes take that share of all CPUs, at the same moments."""
    context, since_s = multiprocessing.get_context("fork"), time.monotonic()
    processes = [
        context.Process(target=_occupy, args=(cpu, share, since_s, os.getpid()), daemon=True)
        for cpu in (os.sched_getaffinity(0) if share else ())
    ]
    try:
        for process in processes:
            process.start()
            try:
                priority = os.sched_param(_HIGHEST_PRIORITY)
                os.sched_setscheduler(process.pid, os.SCHED_FIFO, priority)
            except PermissionError:
                raise SystemExit("Stalling the machine needs root.") from None
        yield
    finally:
        for process in processes:
            if process.pid:
                process.kill()
                process.join()
