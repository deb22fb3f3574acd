"""The HTML report of one run."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from controller.placement.violations import Violation
from controller.reporting.html.page import render_page, write_page
from controller.reporting.html.reproduce import run_recipe
from controller.reporting.html.slot_charts import run_charts
from controller.reporting.html.slot_explorer import explorer_data, slot_state
from controller.reporting.programs import (
    ProgramStage,
    declared_cells,
    found_cells,
    program_stages,
    program_statements,
    uncounted_statements,
)
from controller.reporting.run_statements import (
    admission_statement,
    delay_model_statements,
    host_statements,
    rounds_text,
    verdict_statements,
)
from controller.reporting.service_rows import COLUMNS, FEW_FRAMES_NOTE
from controller.reporting.statement import Statement
from controller.reporting.transition_statements import event_statements, migration_statements
from controller.results.records import (
    MigrationRecord,
    MoveRecord,
    OutageRecord,
    Result,
    SimulatedMigrationRecord,
    SimulatedOutageRecord,
    SlotRecord,
)
from controller.results.verdict import (
    RunVerdict,
    judge_run,
    outages,
    sources_of,
    transitions_checked,
)
from controller.settings import DelayModel
from topologies.scenario.area import area_text
from topologies.wording import counted, printable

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
        outages=list(_outage_rows(result)),
        moves=list(_move_rows(result)),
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


def latest_log(stage: ProgramStage, folder: str | None) -> tuple[int, str] | None:
    """The last slot that has a log, and that log with its control characters spelt out.

    Warnings name their source file. Reports get passed around, so `folder` is written as a dot.
    """
    for slot, record in reversed(stage.found):
        if log := record.log:
            if folder and folder.startswith("/") and folder != "/":
                log = re.sub(rf"(?<![\w.-]){re.escape(folder)}(?![\w-])", ".", log)
            return slot.slot, "\n".join(map(printable, re.split("\r?\n", log.expandtabs())))
    return None


def _outage_rows(
    result: Result,
) -> Iterator[tuple[SlotRecord, str, SimulatedOutageRecord | None, OutageRecord | None]]:
    """The slot, the user, and its simulated and its measured outage."""
    for slot in result.slots:
        simulated = {o.user: o for o in slot.simulation.outages} if slot.simulation else {}
        measured = {outage.user: outage for outage in outages(slot)}
        for user in measured | simulated:
            yield slot, user, simulated.get(user), measured.get(user)


def _move_rows(
    result: Result,
) -> Iterator[
    tuple[SlotRecord, MoveRecord, SimulatedMigrationRecord | None, MigrationRecord | None]
]:
    """The slot, the move, and the move as it was simulated and as it was measured."""
    for slot in result.slots:
        migrations = slot.simulation.migrations if slot.simulation else ()
        simulated = {(move.user, move.stage): move for move in migrations}
        if slot.emulation:
            for measured in slot.emulation.migrations:
                yield slot, measured, simulated.get((measured.user, measured.stage)), measured
        else:
            for move in migrations or slot.moves or ():
                yield slot, move, simulated.get((move.user, move.stage)), None
