"""Writes a run's files. Each write is atomic: a file is whole, or it is not there."""

import os
import re
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from controller.results.csv_tables import slots_csv, users_csv
from controller.results.records import Result
from topologies.errors import InputError
from topologies.scenario.program_folder import with_relative_folder

RESULT_FILE = "result.json"
REPORT_FILE = "report.html"
_TABLES = {"slots.csv": slots_csv, "users.csv": users_csv}
RUN_FILES = (RESULT_FILE, *_TABLES, REPORT_FILE)
FORCE_HINT = "Choose another folder with --out, or add --force to replace it."
_IN_USE_ERRORS = 5, 32  # Windows: access is denied, and a sharing violation
_IN_USE_WAITS_S = 0.01, 0.05, 0.2, 0.5, 1.0


def prepare_folder(folder: Path, *, force: bool) -> None:
    """Makes the folder. Refuses one that holds a run or cannot be written to.

    Call it before any work, so that no work is lost.
    """
    try:
        earlier = [name for name in RUN_FILES if (folder / name).exists()]
        if earlier and not force:
            cause = f"it holds an earlier run ({', '.join(earlier)})"
            raise InputError(cause, FORCE_HINT, str(folder))
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder)
    except OSError as error:
        raise unwritable_error(folder, error) from error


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
    """Writes or replaces the files in a prepared folder; it may be called after every slot."""
    try:
        (folder / REPORT_FILE).unlink(missing_ok=True)  # it would show the result before this one
        for name, render in _TABLES.items():
            write_atomically(folder / name, render(result))
        # The result file comes last, so whoever finds it also finds its tables.
        write_atomically(folder / RESULT_FILE, result_json(result, folder))
    except OSError as error:
        raise unwritable_error(folder, error) from error


def result_json(result: Result, base: Path) -> str:
    """The text of a result file that is to lie in the folder `base`."""
    return with_relative_folder(result, base).to_json()


def write_atomically(path: Path, content: str | bytes) -> None:
    """Writes a temporary file and renames it, so that no reader sees half a file."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with temporary.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        _retry_while_in_use(lambda: temporary.replace(path))
    finally:
        temporary.unlink(missing_ok=True)


def unwritable_error(folder: Path, error: OSError) -> InputError:
    fix = "Give --out a folder that you can write to."
    if _may_be_in_use(error):
        file = Path(error.filename2 or error.filename or folder).name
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
