"""File locks that share one machine among jobs: a readers-writer lock, and a lock per core.

Dask counts resources per worker process, so it cannot do this.
"""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

# Not TMPDIR: batch systems give each worker its own.
_FOLDER = Path("/tmp")


@contextmanager
def try_lock_host(*, exclusive: bool) -> Iterator[bool]:
    """Locks the whole machine if `exclusive`, or else one physical core, without waiting.

    Yields True if it got the lock, which is then held until the block ends.
    """
    with ExitStack() as held:
        if exclusive:
            yield _try_flock(held, "machine", fcntl.LOCK_EX)
        else:
            cores = range(psutil.cpu_count(logical=False) or os.cpu_count() or 1)
            yield _try_flock(held, "machine", fcntl.LOCK_SH) and any(
                _try_flock(held, f"core{core}", fcntl.LOCK_EX) for core in cores
            )


def _try_flock(held: ExitStack, name: str, mode: int) -> bool:
    path = _FOLDER / f"mecbed-{name}.lock"
    # In two steps, because Linux refuses O_CREAT on another user's file in /tmp.
    with suppress(FileExistsError):
        path.touch(exist_ok=False)
        path.chmod(0o444)
    descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    held.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
