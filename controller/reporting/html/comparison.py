"""The HTML report of a comparison."""

from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path

from controller.comparison.analysis.summary import Comparison
from controller.comparison.manifest import Manifest
from controller.reporting.coverage_statements import comparison_coverage_statements
from controller.reporting.figures.catalogue import CAPTIONS
from controller.reporting.html.page import render_page, write_page
from controller.reporting.html.reproduce import comparison_recipe
from controller.reporting.programs import program_statements, uncounted_statements
from controller.reporting.run_statements import verdict_statements
from controller.reporting.statement import Statement
from controller.reporting.summary_tables import counted_range, summary_basis, summary_tables
from controller.results.verdict import judge_run, sources_of


def write_comparison_report(
    comparison: Comparison, manifest: Manifest, pngs: Mapping[str, bytes], folder: Path
) -> Path:
    """Writes report.html, and returns its path. `pngs` has the figures by name, without suffix."""
    figures = [
        (name, CAPTIONS.get(name, name.replace("_", " ")), b64encode(png).decode())
        for name, png in pngs.items()
    ]
    versions: dict[str, dict[str, None]] = {}
    for result in comparison.results:
        for name, version in result.versions.items():
            versions.setdefault(name, {})[version] = None
    page = render_page(
        "comparison.html",
        comparison=comparison,
        slots=counted_range([len(result.slots) for result in comparison.results], "slot"),
        statements=_statements(comparison, manifest),
        basis=summary_basis(comparison, "±"),
        tables=list(summary_tables(comparison, "±")),
        figures=figures,
        versions={name: ", ".join(found) for name, found in versions.items()},
        recipe=comparison_recipe(manifest, comparison.runs),
    )
    return write_page(page, folder)


def _statements(comparison: Comparison, manifest: Manifest) -> list[Statement]:
    runs = comparison.runs
    statements = []
    if missing := tuple(str(job) for job in manifest.jobs if job not in runs):
        text = f"{len(missing)} of {len(manifest.jobs)} runs failed or did not finish."
        statements.append(Statement(text, "bad", missing, "They are in no table or figure."))
    judged = [
        (job, statement)
        for job, result in runs.items()
        for statement in verdict_statements(result, judge_run(result))
    ]
    bad = [Statement(f"{job}. {s.text}", "bad", s.details) for job, s in judged if s.tone == "bad"]
    statements += bad
    if warned := tuple(f"{job}. {s.text}" for job, s in judged if s.tone == "warning"):
        statements.append(Statement("Some runs have warnings:", "warning", warned))
    sources = sources_of(*(slot for result in comparison.results for slot in result.slots))
    good = tuple(f"{job}. {s.text}" for job, s in judged if s.tone == "good")
    if not sources:
        text = "Planned only: nothing was measured. Every figure but solve time is the model's."
        statements.append(Statement(text, "plain"))
    elif good and not bad and not warned:
        text = f"Every {' or '.join(sources)} run met its budgets."
        statements.append(Statement(text, "good", good))
    about_programs = tuple(
        " ".join((f"{job}. {s.text}", "; ".join(s.details))).strip()
        for job, result in runs.items()
        for s in program_statements(result) + uncounted_statements(result)
        if s.tone == "warning"
    )
    if about_programs:
        statements.append(
            Statement("Some runs' programs have warnings:", "warning", about_programs)
        )
    statements += comparison_coverage_statements(runs)
    return statements + [Statement(caveat, "warning") for caveat in comparison.caveats()]
