"""A comparison's folder on disk: its runs, and how it is locked, resumed or extended.

A job is finished exactly when its own folder holds a valid result file.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from controller.comparison.jobs import Job, JobFailure
from controller.comparison.manifest import MANIFEST_FILE, Manifest, manifest_json, read_manifest
from controller.results.plan_verification import verify_plans
from controller.results.reading import read_result
from controller.results.records import Result
from controller.results.writing import (
    FORCE_HINT,
    LOCK_WAIT_S,
    RESULT_FILE,
    RUN_FILES,
    busy_error,
    locked_folder,
    restore_tables,
    unwritable_error,
    write_atomically,
    write_result,
)
from controller.settings import PLANS_ONLY, BackendSettings
from controller.system.file_locks import try_lock
from topologies.errors import InputError

FAILURE_FILE = "failure.txt"


class ComparisonFolder:
    """The runs of one comparison.

    Use `ComparisonFolder.read` to read them, and `resume.open_comparison` to add to them.
    """

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path = path
        self.manifest = manifest

    @classmethod
    def read(cls, path: Path) -> "ComparisonFolder":
        return cls(path, read_manifest(path))

    def run_folder(self, job: Job) -> Path:
        return self.path / "runs" / job.name

    def results(self, notice: Callable[[str], None]) -> dict[Job, Result]:
        """The finished jobs, each verified. `notice` is told of any file that is left out."""
        results = {}
        for job in self.manifest.jobs:
            file = self.run_folder(job) / RESULT_FILE
            if not file.exists():
                continue
            try:
                result = read_result(file)
            except InputError as error:
                notice(f"{file} counts as unfinished: {error.cause}.")
                continue
            if not self.manifest.describes(job, result):
                cause = "this run has another scenario, algorithm, seed or options"
                raise InputError(cause, "Move it out of the comparison's folder.", str(file))
            if violations := verify_plans(result):
                notice(f"{file} counts as unfinished: {violations[0]}.")
            else:
                restore_tables(result, file.parent)
                results[job] = result
        return results

    def finished_results(self, notice: Callable[[str], None]) -> dict[Job, Result]:
        """As `results`, but raises `InputError` if there are none."""
        if not (results := self.results(notice)):
            fix = "Resume it with `ctl compare --out DIR` and its other options."
            raise InputError("the comparison has no finished run", fix, str(self.path))
        return results

    def discard(self, job: Job) -> None:
        try:
            for name in reversed(RUN_FILES):
                (self.run_folder(job) / name).unlink(missing_ok=True)
        except OSError as error:
            raise unwritable_error(self.run_folder(job), error) from error

    def save(self, job: Job, outcome: Result | JobFailure) -> None:
        """Writes a job's result files, or the message of its failure."""
        folder = self.run_folder(job)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if isinstance(outcome, JobFailure):
                write_atomically(folder / FAILURE_FILE, f"{outcome.message}\n{outcome.details}")
            else:
                write_result(outcome, folder)
                (folder / FAILURE_FILE).unlink(missing_ok=True)
        except OSError as error:
            raise unwritable_error(folder, error) from error


@contextmanager
def open_comparison(
    path: Path,
    requested: Manifest,
    outputs: Iterable[str],
    *,
    force: bool,
    frames: BackendSettings = PLANS_ONLY,
) -> Iterator[ComparisonFolder]:
    """Starts, resumes or extends the comparison in `path`, and keeps others out meanwhile.

    `outputs` names the files made from the runs. `force` deletes those and the runs, no others.
    """
    with ExitStack() as stack:
        try:
            other = "comparison" if (path / MANIFEST_FILE).exists() else "command"
            stack.enter_context(locked_folder(path, other))
            if not stack.enter_context(try_lock(path / ".lock", LOCK_WAIT_S)):  # of older releases
                raise busy_error(path, "comparison")
            if force:
                _clear(path, requested, outputs)
            manifest = _merged_manifest(path, requested, outputs, frames)
            write_atomically(path / MANIFEST_FILE, manifest_json(manifest, path))
        except OSError as error:
            raise unwritable_error(path, error) from error
        yield ComparisonFolder(path, manifest)


def _merged_manifest(
    path: Path, requested: Manifest, outputs: Iterable[str], frames: BackendSettings
) -> Manifest:
    """The saved manifest with the requested jobs added. Other settings are refused."""
    if not (path / MANIFEST_FILE).exists():
        if found := [
            file for file in _own_files(ComparisonFolder(path, requested), outputs) if file.exists()
        ]:
            cause = f"it holds {found[0].relative_to(path)}, but no comparison to resume"
            raise InputError(cause, FORCE_HINT, str(path))
        return requested
    saved = read_manifest(path)
    if differences := saved.differences(requested) or _other_frames(
        ComparisonFolder(path, saved), frames
    ):
        cause = f"it holds a comparison with other settings ({differences})"
        raise InputError(cause, FORCE_HINT, str(path))
    return saved.extended(requested)


def _other_frames(folder: ComparisonFolder, requested: BackendSettings) -> str:
    """How the saved runs' frame counts differ from the requested ones. Empty if they do not.

    The runs are asked and not the manifest, so a count that gave no result binds nobody.
    """
    for job in folder.manifest.jobs if requested.sends_frames else ():
        with suppress(InputError):  # an unfinished run is made again
            saved = BackendSettings.of(read_result(folder.run_folder(job)))
            if differences := [
                f"--frames of {flag} is {there} there, not {wanted}"
                for flag, there, wanted in (
                    ("--simulate", saved.simulated_frames, requested.simulated_frames),
                    ("--emulate", saved.measured_frames, requested.measured_frames),
                )
                if there and wanted and there != wanted
            ]:
                return "; ".join(differences)
    return ""


def _clear(path: Path, requested: Manifest, outputs: Iterable[str]) -> None:
    files = _own_files(ComparisonFolder(path, requested), outputs)
    with suppress(InputError):  # a damaged manifest names no runs, and is itself replaced
        files += _own_files(ComparisonFolder.read(path), ())
    for file in (*files, path / MANIFEST_FILE):
        file.unlink(missing_ok=True)
    for folder in {file.parent for file in files} - {path}:
        with suppress(OSError):  # it is absent, or holds files that are not ours
            folder.rmdir()


def _own_files(folder: ComparisonFolder, outputs: Iterable[str]) -> list[Path]:
    """Every file that this comparison may have written, except its manifest."""
    runs = map(folder.run_folder, folder.manifest.jobs)
    in_runs = [run / name for run in runs for name in (*RUN_FILES, FAILURE_FILE)]
    return [folder.path / name for name in (*RUN_FILES, *outputs)] + in_runs
