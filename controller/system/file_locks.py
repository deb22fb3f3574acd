"""A lock on a file that works on every system, and ends with the process that holds it.

On Linux and macOS it is `flock` on that file, so it also keeps out whoever calls `flock` directly.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "only soft file lock")  # `try_lock` provides for it
    from filelock import FileLock, SoftFileLock, Timeout


@contextmanager
def try_lock(path: Path, wait_s: float = 0) -> Iterator[bool]:
    """Yields True if it got the lock within `wait_s`. It is then held until the block ends."""
    if FileLock is SoftFileLock:
        # This Python has no system call for locks, so the lock is a file that names a living
        # process. The empty file that `flock` leaves behind would count as held for ever.
        path = path.with_name(f"{path.name}.pid")
    lock = FileLock(path)
    try:
        with suppress(Timeout):
            lock.acquire(timeout=wait_s)
        yield lock.is_locked
    finally:
        lock.release()
