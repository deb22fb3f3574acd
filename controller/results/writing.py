"""A run's folder. One run at a time writes there, and its files never mix two results."""

import errno
import os
import re
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from controller.results.csv_tables import slots_csv, users_csv
from controller.results.records import Result
from controller.system.file_locks import try_lock_folder
from controller.system.interrupts import InterruptGuard
from topologies.errors import InputError
from topologies.scenario.program_folder import with_relative_folder

RESULT_FILE = "result.json"
REPORT_FILE = "report.html"
_TABLES = {"slots.csv": slots_csv, "users.csv": users_csv}
RUN_FILES = (RESULT_FILE, *_TABLES, REPORT_FILE)
FORCE_HINT = "Choose another folder with --out, or add --force to replace it."
LOCK_WAIT_S = 0.5  # the lock of a killed command is not freed at once on every system
_IN_USE_ERRORS = 5, 32  # Windows: access is denied, and a sharing violation
_IN_USE_WAITS_S = 0.01, 0.05, 0.2, 0.5, 1.0


@contextmanager
def locked_folder(folder: Path, other: str) -> Iterator[None]:
    """Makes the folder, and keeps other runs and comparisons out of it.

    A folder that was made here is removed again if it stays empty.
    """
    with ExitStack() as stack:
        try:
            made = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
            folder.mkdir(parents=True, exist_ok=True)
            if not stack.enter_context(try_lock_folder(folder, LOCK_WAIT_S)):
                raise busy_error(folder, other)
            stack.callback(remove_if_empty, made)
            check_writable(folder)
        except OSError as error:
            raise unwritable_error(folder, error) from error
        yield


def busy_error(folder: Path, other: str) -> InputError:
    fix = "Wait for it to end, or choose another folder with --out."
    return InputError(f"another {other} is running there", fix, str(folder))


@contextmanager
def run_folder(folder: Path, *, force: bool) -> Iterator[None]:
    """As `locked_folder`. Without `force`, it refuses a folder that holds a run.

    Enter it before any work, so that no work is lost.
    """
    with locked_folder(folder, "command"):
        if not force and (earlier := [name for name in RUN_FILES if (folder / name).exists()]):
            cause = f"it holds an earlier run ({', '.join(earlier)})"
            raise InputError(cause, FORCE_HINT, str(folder))
        with suppress(OSError):
            for name in RUN_FILES:  # what a killed run was writing
                for file in folder.glob(f".{name}.*.tmp"):
                    file.unlink()
        yield


def remove_if_empty(folders: Iterable[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


def check_writable(folder: Path) -> None:
    """Raises `OSError` unless a file can be made in the folder.

    On Windows, `tempfile` would try other names for hours if the folder is closed to this user.
    """
    probe = folder / f".{secrets.token_hex(8)}.tmp"
    probe.touch(exist_ok=False)
    _retry_while_in_use(probe.unlink)


def fresh_folder(algorithm: str) -> Path:
    """Makes a folder under runs/ that no other run has, even one started in the same second."""
    stem = time.strftime("%Y%m%d-%H%M%S-") + re.sub(r"\W+", "-", algorithm)[-40:].strip("-")
    folder, number = Path("runs", stem), 1
    try:
        folder.parent.mkdir(exist_ok=True)
        while True:
            with suppress(FileExistsError):
                folder.mkdir()
                return folder
            number += 1
            folder = folder.with_name(f"{stem}-{number}")
    except OSError as error:
        raise unwritable_error(folder, error) from error


def write_result(result: Result, folder: Path) -> None:
    """Writes or replaces the files in a locked folder; it may be called after every slot.

    All are written in full before the first is replaced, so a full disk changes nothing. The old
    tables go before the result changes, and the new ones come after. A kill between those renames
    can only leave a result without a table, which `restore_tables` mends.
    """
    texts = {RESULT_FILE: result_json(result, folder), **{n: f(result) for n, f in _TABLES.items()}}
    with InterruptGuard() as guard, ExitStack() as cleanup:
        try:
            new = {n: cleanup.enter_context(_written(folder / n, t)) for n, t in texts.items()}
            guard.deferring = True
            with ExitStack() as undo:
                for file in filter(Path.is_file, (folder / n for n in (REPORT_FILE, *_TABLES))):
                    old = cleanup.enter_context(_temporary(file, "old"))
                    _rename(file, old)
                    undo.callback(old.replace, file)
                _rename(new.pop(RESULT_FILE), folder / RESULT_FILE)
                undo.pop_all()
            for name, temporary in new.items():
                _rename(temporary, folder / name)
        except OSError as error:
            raise unwritable_error(folder, error) from error
    if guard.interrupted:
        raise KeyboardInterrupt


def restore_tables(result: Result, folder: Path) -> None:
    """Writes the tables that a killed run did not get to. `result` is the folder's own."""
    for name, render in _TABLES.items():
        if not (folder / name).exists() and any(folder.glob(f".{name}.*.tmp")):
            with suppress(OSError), try_lock_folder(folder) as locked:
                if locked:
                    write_atomically(folder / name, render(result))


def result_json(result: Result, base: Path) -> str:
    """The text of a result file that is to lie in the folder `base`."""
    return with_relative_folder(result, base).to_json()


def write_atomically(path: Path, content: str | bytes) -> None:
    """Writes a temporary file and renames it, so that no reader sees half a file."""
    with _written(path, content) as temporary:
        _rename(temporary, path)


@contextmanager
def _written(path: Path, content: str | bytes) -> Iterator[Path]:
    with _temporary(path, "new") as temporary:
        with temporary.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        yield temporary


@contextmanager
def _temporary(path: Path, word: str) -> Iterator[Path]:
    temporary = path.with_name(f".{path.name}.{word}{os.getpid()}.tmp")
    try:
        yield temporary
    finally:
        temporary.unlink(missing_ok=True)


def _rename(source: Path, target: Path) -> None:
    _retry_while_in_use(lambda: source.replace(target))


def unwritable_error(folder: Path, error: OSError) -> InputError:
    fix = "Give --out a folder that you can write to."
    if error.errno == errno.ENOSPC:
        fix = "Make room on its disk, or give --out another folder."
    elif _may_be_in_use(error):
        names = [Path(each).name for each in (error.filename2, error.filename, folder) if each]
        file = next((name for name in names if not name.endswith(".tmp")), names[0])
        fix = f"If {file} is open in another program, close it. Or give --out another folder."
    return InputError(f"cannot write results there ({error.strerror})", fix, str(folder))


def _retry_while_in_use(change: Callable[[], object]) -> None:
    """Windows cannot replace or delete an open file, and a virus scanner opens each new one."""
    for wait_s in _IN_USE_WAITS_S:
        try:
            change()
            return
        except OSError as error:
            if not _may_be_in_use(error):
                raise
        time.sleep(wait_s)
    change()


def _may_be_in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in _IN_USE_ERRORS
