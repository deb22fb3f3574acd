"""Writes a comparison's tables, figures and report. All can be made again from its runs."""

from collections.abc import Callable, Iterator
from pathlib import Path

from controller.comparison.analysis import export
from controller.comparison.analysis.summary import Comparison
from controller.comparison.manifest import Manifest
from controller.reporting.figures.catalogue import FIGURE_FILES
from controller.reporting.html.comparison import write_comparison_report
from controller.results.writing import REPORT_FILE, unwritable_error, write_atomically

SUMMARY_FILE = "summary.json"
_TABLES = {
    "summary.csv": export.summary_csv,
    "data.csv": export.data_csv,
    "curves.csv": export.curves_csv,
}
OUTPUT_FILES = (SUMMARY_FILE, REPORT_FILE, *_TABLES, *FIGURE_FILES)


def write_outputs(
    folder: Path,
    manifest: Manifest,
    comparison: Comparison | None,
    summary: str,
    notice: Callable[[str], None],
) -> None:
    """Replaces the files of `OUTPUT_FILES`. `summary` is the text of summary.json."""
    pngs = {}
    try:
        for name in OUTPUT_FILES:  # an interruption must not leave old figures beside new tables
            (folder / name).unlink(missing_ok=True)
        write_atomically(folder / SUMMARY_FILE, summary)
        for name, content in _contents(comparison, notice) if comparison else ():
            (folder / name).parent.mkdir(exist_ok=True)
            write_atomically(folder / name, content)
            if name.endswith(".png") and isinstance(content, bytes):
                pngs[Path(name).stem] = content
    except OSError as error:
        raise unwritable_error(folder, error) from error
    if comparison:
        write_comparison_report(comparison, manifest, pngs, folder)


def _contents(
    comparison: Comparison, notice: Callable[[str], None]
) -> Iterator[tuple[str, str | bytes]]:
    from controller.reporting.figures.drawing import render

    for name, table in _TABLES.items():
        yield name, table(comparison)
    for name, content in render(comparison, notice):
        yield f"figures/{name}", content
