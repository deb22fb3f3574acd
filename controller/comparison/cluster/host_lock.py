"""File locks that share one machine among jobs: a readers-writer lock, and a lock per core.

Dask counts resources per worker process, so it cannot do this. Where there is `flock`, it is called
directly: filelock has no shared lock on a file, and none on a file of another user.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from controller.system.file_locks import try_lock

try:
    import fcntl
except ImportError:  # Windows
    _HAS_FLOCK = False
else:
    _HAS_FLOCK = True

# Not TMPDIR: batch systems give each worker its own.
_FOLDER = Path("/tmp" if _HAS_FLOCK else tempfile.gettempdir())


@contextmanager
def try_lock_host(*, exclusive: bool) -> Iterator[bool]:
    """Locks the whole machine if `exclusive`, or else one physical core, without waiting.

    Yields True if it got the lock, which is then held until the block ends.
    """
    cores = [f"core{n}" for n in range(psutil.cpu_count(logical=False) or os.cpu_count() or 1)]
    with ExitStack() as held:
        if not _HAS_FLOCK:
            locked = (held.enter_context(try_lock(_lock_file(core))) for core in cores)
            yield all(locked) if exclusive else any(locked)
        elif exclusive:
            yield _try_flock(held, "machine", fcntl.LOCK_EX)
        else:
            yield _try_flock(held, "machine", fcntl.LOCK_SH) and any(
                _try_flock(held, core, fcntl.LOCK_EX) for core in cores
            )


def _lock_file(name: str) -> Path:
    return _FOLDER / f"mecbed-{name}.lock"


def _try_flock(held: ExitStack, name: str, mode: int) -> bool:
    path = _lock_file(name)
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
