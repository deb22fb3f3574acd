"""The sentences and rows about users' programs, for the terminal and the HTML report."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from controller.programs.summaries import waiting_notice
from controller.reporting.statement import Statement, format_significant
from controller.results.records import ProgramRecord, Result, SlotRecord
from topologies.scenario.services import Stage
from topologies.wording import counted

_MAX_FACTOR = 1.25


# What each stage's program was declared to do and what it did, for the terminal and the report. All
# of it comes from the result. No program or payload file is opened.


@dataclass(frozen=True)
class ProgramStage:
    """A stage that names a program. `found` has its record of each slot in which it ran."""

    service: str
    index: int
    declared: Stage
    found: tuple[tuple[SlotRecord, ProgramRecord], ...]

    @property
    def label(self) -> str:
        return f"{self.service}, {self.declared.name}"

    @property
    def is_command(self) -> bool:
        return bool(self.declared.program and self.declared.program.command)

    @property
    def action(self) -> str:
        """The function or the command, as the scenario names it."""
        program = self.declared.program
        assert program, "only such stages are listed"
        if program.command:
            return f"command {shlex.join(program.command)}, POST {program.http or '/'}"
        return f"function {program.function}"


def program_stages(result: Result) -> list[ProgramStage]:
    """The stages that name a program, in the scenario's order."""
    found: dict[tuple[str, int], list[tuple[SlotRecord, ProgramRecord]]] = {}
    for slot in result.slots:
        for record in slot.emulation.programs if slot.emulation else ():
            found.setdefault((record.service, record.stage), []).append((slot, record))
    return [
        ProgramStage(name, index, stage, tuple(found.get((name, index), ())))
        for name, service in result.scenario.services.items()
        for index, stage in enumerate(service.chain)
        if stage.program
    ]


def declared_cells(stage: Stage) -> list[str]:
    """Cycles per bit and output ratio."""
    return [format_significant(stage.cycles_per_bit), format_significant(stage.output_ratio)]


def found_cells(record: ProgramRecord) -> list[str]:
    """Cycles per bit, output ratio, CPU p50 and p95 in ms, frames and errors."""
    figures = record.cycles_per_bit, record.output_ratio, record.cpu_ms_p50, record.cpu_ms_p95
    return [*map(format_significant, figures), str(record.frames), str(record.errors)]


def program_statements(result: Result) -> list[Statement]:
    """Says that no program ran, or else which ones differ from the scenario or gave errors."""
    if result.scenario.uses_files and not any(slot.emulation for slot in result.slots):
        text = "No program ran and no payload was read: all figures use the declared values."
        return [Statement(text, "plain")]
    stages, statements = program_stages(result), []
    if errors := tuple(_errors(stages)):
        text = "Programs answered with errors (HTTP status 300 to 499)."
        fix = "Those answers went on as frames, and count in all figures. The report has the log."
        statements.append(Statement(text, "warning", errors, fix))
    if differences := tuple(_differences(stages)):
        text = "Programs differ from the declared values, which the plans and the formula use."
        fix = "`ctl profile` writes a scenario with the values that it finds."
        statements.append(Statement(text, "warning", differences, fix))
    return statements


def uncounted_statements(result: Result) -> list[Statement]:
    """Says what the delays leave out. The terminal gets these as notices during the run."""
    statements = []
    for stage in program_stages(result):
        if waiting := [record for _, record in stage.found if record.mostly_waits]:
            statements.append(Statement(waiting_notice(waiting[-1]), "warning"))
        if stage.is_command and (moves := _measured_moves(result, stage)):
            text = f"{stage.label} is a command, and had {counted(moves, 'move')}."
            text += " A command's state does not move, so its interruptions hold no copying."
            statements.append(Statement(text, "warning"))
    return statements


def _errors(stages: Sequence[ProgramStage]) -> Iterator[str]:
    for stage in stages:
        if errors := sum(record.errors for _, record in stage.found):
            frames = sum(record.frames for _, record in stage.found)
            yield f"{stage.label}: {errors} of {counted(frames, 'frame')}"


def _differences(stages: Sequence[ProgramStage]) -> Iterator[str]:
    """A stage's found value is the median over the slots in which it ran."""
    for stage in stages:
        for key in ("cycles_per_bit", "output_ratio") if stage.found else ():
            declared = getattr(stage.declared, key)
            found = median(getattr(record, key) for _, record in stage.found)
            if max(declared, found) > _MAX_FACTOR * min(declared, found):
                declared, found = map(format_significant, (declared, found))
                yield f"{stage.label}: {key} declared {declared}, found {found}"


def _measured_moves(result: Result, stage: ProgramStage) -> int:
    moves = 0
    for slot in result.slots:
        users = {user.id for user in slot.users if user.service == stage.service}
        migrations = slot.emulation.migrations if slot.emulation else ()
        moves += sum(move.user in users and move.stage == stage.index for move in migrations)
    return moves
