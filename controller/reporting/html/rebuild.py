"""Makes report.html from the saved files of a run or a comparison."""

from collections.abc import Callable
from pathlib import Path

from controller.comparison.analysis.summary import Comparison
from controller.comparison.folder import ComparisonFolder
from controller.comparison.manifest import MANIFEST_FILE
from controller.reporting.html.comparison import write_comparison_report
from controller.reporting.html.run import write_run_report
from controller.results.plan_verification import verify_plans
from controller.results.reading import read_result
from controller.results.writing import RESULT_FILE, restore_tables
from topologies.errors import InputError
from topologies.wording import counted

_FIX = "Give a folder that `ctl deploy`, `ctl compare` or `ctl plan --out` wrote."


def rebuild_report(folder: Path, notice: Callable[[str], None]) -> Path:
    """Verifies the folder's results, writes its report, and returns the report's path."""
    try:
        names = {entry.name for entry in folder.iterdir()}
    except OSError as error:
        raise InputError(f"cannot open the folder ({error.strerror})", _FIX, str(folder)) from error
    if MANIFEST_FILE in names:
        return _rebuild_comparison_report(folder, notice)
    if RESULT_FILE not in names:
        raise InputError(f"it holds no {RESULT_FILE} and no {MANIFEST_FILE}", _FIX, str(folder))
    result = read_result(folder)
    restore_tables(result, folder)
    if problems := verify_plans(result):
        found = counted(len(problems), "problem")
        notice(f"{RESULT_FILE} has {found}, and the report says so. `ctl verify` lists them.")
    return write_run_report(result, folder, problems)


def _rebuild_comparison_report(path: Path, notice: Callable[[str], None]) -> Path:
    folder = ComparisonFolder.read(path)
    results = folder.finished_results(notice)
    from controller.reporting.figures.drawing import render  # a run's report needs no matplotlib

    comparison = Comparison(results)
    # Drawn anew: those in figures/ are older than the runs if an extension was interrupted.
    pngs = {Path(name).stem: png for name, png in render(comparison, notice, ["png"])}
    return write_comparison_report(comparison, folder.manifest, pngs, path)
