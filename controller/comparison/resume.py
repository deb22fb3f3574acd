"""Takes a folder for a comparison: locks it, then starts, resumes, extends or clears it."""

import fcntl
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from controller.comparison.folder import FAILURE_FILE, Folder
from controller.comparison.manifest import MANIFEST_FILE, Manifest, read_manifest
from controller.results.writing import RUN_FILES, START_AGAIN, unwritable, write_atomically
from topologies.errors import InputError


@contextmanager
def claim(path: Path, asked: Manifest, outputs: Iterable[str], *, force: bool) -> Iterator[Folder]:
    """Starts, resumes or extends the comparison in `path`, and keeps others out meanwhile.

    `outputs` names the files made from the runs. `force` deletes those and the runs, no others.
    """
    with ExitStack() as stack:
        try:
            path.mkdir(parents=True, exist_ok=True)
            try:
                lock = stack.enter_context((path / ".lock").open("w"))
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError as error:
                fix = "Wait for it to end, or choose another folder with --out."
                raise InputError("another comparison is running there", fix, str(path)) from error
            if force:
                _clear(path, asked, outputs)
            manifest = _merged(path, asked, outputs)
            write_atomically(path / MANIFEST_FILE, manifest.model_dump_json(indent=1) + "\n")
        except OSError as error:
            raise unwritable(path, error) from error
        yield Folder(path, manifest)


def _merged(path: Path, asked: Manifest, outputs: Iterable[str]) -> Manifest:
    if not (path / MANIFEST_FILE).exists():
        if found := [file for file in _files(Folder(path, asked), outputs) if file.exists()]:
            cause = f"it holds {found[0].relative_to(path)}, but no comparison to resume"
            raise InputError(cause, START_AGAIN, str(path))
        return asked
    saved = read_manifest(path)
    if differences := saved.differences(asked):
        cause = f"it holds a comparison with other settings ({differences})"
        raise InputError(cause, START_AGAIN, str(path))
    return saved.model_copy(update={"jobs": tuple(dict.fromkeys(saved.jobs + asked.jobs))})


def _clear(path: Path, asked: Manifest, outputs: Iterable[str]) -> None:
    files = _files(Folder(path, asked), outputs)
    with suppress(InputError):  # a damaged manifest names no runs, and is itself replaced
        files += _files(Folder.read(path), ())
    for file in (*files, path / MANIFEST_FILE):
        file.unlink(missing_ok=True)
    for folder in {file.parent for file in files} - {path}:
        with suppress(OSError):  # it is absent, or holds files that are not ours
            folder.rmdir()


def _files(folder: Folder, outputs: Iterable[str]) -> list[Path]:
    runs = map(folder.run_folder, folder.manifest.jobs)
    in_runs = [run / name for run in runs for name in (*RUN_FILES, FAILURE_FILE)]
    return [folder.path / name for name in (*RUN_FILES, *outputs)] + in_runs
