"""A lock on a file that works on every system, and ends with the process that holds it.

On Linux and macOS it is `flock` on that file, so it also keeps out whoever calls `flock` directly.
"""

import os
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def try_lock(path: Path, wait_s: float = 0) -> Iterator[bool]:
    """Yields True if it got the lock within `wait_s`. It is then held until the block ends."""
    with warnings.catch_warnings():  # imported late, since most commands do not need it
        warnings.filterwarnings("ignore", "only soft file lock")  # provided for below
        from filelock import FileLock, SoftFileLock, Timeout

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


@contextmanager
def try_lock_folder(folder: Path, wait_s: float = 0) -> Iterator[bool]:
    """As `try_lock`. It locks the folder itself where it can, and so leaves no file in it."""
    with ExitStack() as stack:
        try:
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            deadline_s, locked = time.monotonic() + wait_s, False
            while True:
                with suppress(BlockingIOError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # for forks too
                    locked = True
                if locked or time.monotonic() >= deadline_s:
                    break
                time.sleep(0.05)
        except (ImportError, OSError):  # Windows, or a file system such as NFS
            locked = stack.enter_context(try_lock(folder / ".run.lock", wait_s))
        yield locked
