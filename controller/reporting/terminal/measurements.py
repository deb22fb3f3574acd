"""Prints a measured or a simulated run: a line for each slot, and two tables by service."""

from rich.console import Console

from controller.reporting.programs import (
    declared_cells,
    found_cells,
    program_stages,
    program_statements,
)
from controller.reporting.service_rows import FEW_FRAMES_MARK, FEW_FRAMES_NOTE, service_rows
from controller.reporting.statement import format_optional, format_share
from controller.reporting.terminal.console import print_line, print_statements, print_table
from controller.results.records import (
    SATISFIED_SHARE,
    EmulationRecord,
    Result,
    SimulationRecord,
    SlotRecord,
)

_PLAN = "{:>4} {:>6} {:>8} {:>5} {:>5} "
_MEASURED_LINE = _PLAN + "{:>8} {:>7} {:>7} {:>5}  {}"
_SIMULATED_LINE = _PLAN + "{:>16} {:>8} {:>9}"
_DELAY_COLUMNS = ("service", "budget", "formula", "source", "p50", "p95", "p99", "delay/formula")
_SHARE_COLUMNS = ("service", "served", "rejected", "source", "on time", "satisfied", "loss")
_FIGURES = ("cycles\nper bit", "output\nratio", "CPU ms\np50", "CPU ms\np95", "frames", "errors")


def print_slot_header(console: Console, simulated: bool = False) -> None:
    plan = ("slot", "served", "rejected", "cores", "moved")
    if simulated:
        line = _SIMULATED_LINE.format(*plan, "simulated frames", "on time", "satisfied")
    else:
        line = _MEASURED_LINE.format(*plan, "dilation", "err p50", "err p95", "lost", "fidelity")
    print_line(console, line, "bold")


def print_slot(console: Console, slot: SlotRecord) -> None:
    """The line of a measured slot, or else of a simulated one."""
    if slot.emulation:
        line, sound = _measured_line(slot, slot.emulation), slot.emulation.trusted
    elif slot.simulation:
        line, sound = _simulated_line(slot, slot.simulation), not slot.simulation.overloaded
    else:
        return
    warning = "yellow" if slot.rejected else None
    print_line(console, line, warning if sound else "red")


def _plan_cells(slot: SlotRecord) -> tuple[int, ...]:
    cores = sum(instance.cores for instance in slot.instances)
    return slot.slot, len(slot.users), len(slot.rejected), cores, slot.moved_users


def _measured_line(slot: SlotRecord, emulation: EmulationRecord) -> str:
    tries = f", try {len(emulation.retries) + 1}" if emulation.retries else ""
    return _MEASURED_LINE.format(
        *_plan_cells(slot),
        f"{emulation.dilation:g}",
        format_optional(emulation.median_error, ".1%"),
        format_optional(emulation.p95_error, ".1%"),
        sum(user.measured.lost for user in slot.users if user.measured),
        f"trusted{tries}" if emulation.trusted else "UNTRUSTED",
    )


def _simulated_line(slot: SlotRecord, simulation: SimulationRecord) -> str:
    delays = [user.simulated for user in slot.users if user.simulated]
    frames = sum(d.frames for d in delays)
    on_time = sum(d.frames * (d.on_time or 0) for d in delays) / frames if frames else None
    satisfied = sum(d.satisfied for d in delays)
    line = _SIMULATED_LINE.format(*_plan_cells(slot), frames, format_share(on_time), satisfied)
    return f"{line}  OVERLOADED" if simulation.overloaded else line


def print_services(console: Console, result: Result) -> None:
    """The last slot by service: its delays, and the shares of frames and users within budget."""
    slot = result.slots[-1]
    rows = service_rows(slot, result.scenario)
    print_line(console, f"Slot {slot.slot} by service, round trips in ms", "bold")
    print_table(console, _DELAY_COLUMNS, ([row[c] for c in _DELAY_COLUMNS] for row in rows))
    if any(row["p99"].endswith(FEW_FRAMES_MARK) for row in rows):
        print_line(console, FEW_FRAMES_NOTE)
    console.print()
    title = (
        f"Frames on time, and served users who are satisfied (over {SATISFIED_SHARE:.0%} on time)"
    )
    print_line(console, title, "bold")
    print_table(console, _SHARE_COLUMNS, ([row[c] for c in _SHARE_COLUMNS] for row in rows))


def print_programs(console: Console, result: Result) -> None:
    """The last slot's table, and the sentences about all slots. Nothing without programs."""
    last, stages = result.slots[-1], program_stages(result)
    if stages and last.emulation:
        rows = []
        for stage in stages:
            found = [found_cells(record) for slot, record in stage.found if slot is last]
            rows.append([stage.label, "declared", *declared_cells(stage.declared)])
            rows.append(["", "found", *(found[0] if found else ["-"] * len(_FIGURES))])
        title = f"Programs in slot {last.slot}, with a frame's real CPU time on this host"
        print_line(console, title, "bold")
        print_table(console, ("service, stage", "", *_FIGURES), rows)
        for stage in stages:
            print_line(console, f"{stage.label}: {stage.action}")
        console.print()
    print_statements(console, program_statements(result))
