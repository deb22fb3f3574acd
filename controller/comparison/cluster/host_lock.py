"""Shares a machine among jobs. Dask counts resources per worker process, and so cannot."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

# Not TMPDIR: batch systems give each worker its own.
_FOLDER = Path("/tmp")


@contextmanager
def turn(*, alone: bool) -> Iterator[bool]:
    """Tries to take the whole machine, or else one physical core, and says whether it has."""
    with ExitStack() as held:
        if alone:
            yield _lock(held, "machine", fcntl.LOCK_EX)
        else:
            cores = range(psutil.cpu_count(logical=False) or os.cpu_count() or 1)
            yield _lock(held, "machine", fcntl.LOCK_SH) and any(
                _lock(held, f"core{core}", fcntl.LOCK_EX) for core in cores
            )


def _lock(held: ExitStack, name: str, mode: int) -> bool:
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
