"""The HTML report of one run."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from controller.placement.violations import Violation
from controller.reporting.delay_model_statements import delay_model_statements, rounds_text
from controller.reporting.host_statements import host_statements
from controller.reporting.html.page import render_page, write_page
from controller.reporting.html.program_logs import latest_log
from controller.reporting.html.reproduce import run_recipe
from controller.reporting.html.slot_charts import run_charts
from controller.reporting.html.slot_explorer import explorer_data, slot_state
from controller.reporting.html.transition_rows import move_rows, outage_rows
from controller.reporting.program_rows import declared_cells, found_cells, program_stages
from controller.reporting.program_statements import program_statements, uncounted_statements
from controller.reporting.run_statements import admission_statement, verdict_statements
from controller.reporting.service_rows import COLUMNS, FEW_FRAMES_NOTE
from controller.reporting.statement import Statement
from controller.reporting.transition_statements import event_statements, migration_statements
from controller.results.delay_sources import sources_of
from controller.results.records import Result
from controller.results.transition_trust import transitions_checked
from controller.results.verdict import RunVerdict, judge_run
from controller.settings import DelayModel
from topologies.scenario.area import area_text
from topologies.wording import counted

_MAX_PROBLEMS_SHOWN = 5


def write_run_report(result: Result, folder: Path, problems: Sequence[Violation] = ()) -> Path:
    """Writes report.html, and returns its path.

    `problems` are what `verify` finds in a file; a run in progress has checked its own plans.
    """
    verdict = judge_run(result)
    charts = run_charts(result, valid=not problems)
    drawn = {section: [asdict(chart) for chart in found] for section, found in charts.items()}
    workload = result.scenario.workload
    page = render_page(
        "run.html",
        result=result,
        verdict=verdict,
        model=DelayModel.of(result.options),
        rounds_text=rounds_text,
        statements=_statements(result, verdict, problems),
        events=event_statements(result),
        migrations=migration_statements(result),
        checked=transitions_checked(result),
        outages=list(outage_rows(result)),
        moves=list(move_rows(result)),
        programs=program_stages(result),
        payloads={name: s.payload for name, s in result.scenario.services.items() if s.payload},
        declared_cells=declared_cells,
        found_cells=found_cells,
        latest_log=latest_log,
        sources=sources_of(*result.slots),
        service_columns=COLUMNS,
        few_frames_note=FEW_FRAMES_NOTE,
        area=workload.has_arrivals and area_text((workload.area_corner_m, workload.area_m)),
        state=slot_state,
        charts=charts,
        data=explorer_data(result, verdict) | {"charts": list(drawn.items())},
        recipe=run_recipe(result),
    )
    return write_page(page, folder)


def _statements(
    result: Result, verdict: RunVerdict, problems: Sequence[Violation]
) -> list[Statement]:
    statements = []
    if problems:
        text = f"Not valid: the result file has {counted(len(problems), 'problem')}."
        shown = tuple(map(str, problems[:_MAX_PROBLEMS_SHOWN]))
        statements.append(Statement(text, "bad", shown, "`ctl verify` lists them all."))
    # "Budgets met" must not lead a page on which other slots cannot be trusted.
    statements += sorted(verdict_statements(result, verdict), key=lambda s: s.tone != "bad")
    statements += host_statements(result)
    slots = len(result.slots)
    if planned := slots - len(verdict.trusted) - len(verdict.untrusted) - len(verdict.simulated):
        which = "this run" if planned == slots else f"{planned} of {slots} slots"
        text = f"Planned only: nothing was measured in {which}. Delays are the formula's."
        statements.append(Statement(text, "plain"))
    statements += delay_model_statements(result)
    statements += program_statements(result) + uncounted_statements(result)
    statements.append(admission_statement(result))
    if slots < (total := result.scenario.workload.slots):
        text = f"The run covers {slots} of the scenario's {total} slots."
        statements.append(Statement(text, "warning"))
    return statements
