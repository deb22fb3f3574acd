"""A deployment's results for the terminal, and the sentences that the report shares."""

from rich.console import Console

from controller.reporting.statement import Statement
from controller.reporting.terminal.plans import print_line, print_statements, print_table
from controller.results.records import Result, SlotRecord
from controller.results.verdict import MeasurementVerdict
from topologies.wording import counted

_SLOT_LINE = "{:>4} {:>6} {:>8} {:>5} {:>5} {:>8} {:>7} {:>7} {:>5}  {}"
_MAX_SHOWN = 5


def print_slot_header(console: Console) -> None:
    names = ("served", "rejected", "cores", "moved", "dilation", "err p50", "err p95", "lost")
    print_line(console, _SLOT_LINE.format("slot", *names, "fidelity"), "bold")


def print_slot(console: Console, slot: SlotRecord) -> None:
    if (emulation := slot.emulation) is None:
        return
    tries = f", try {len(emulation.retries) + 1}" if emulation.retries else ""
    line = _SLOT_LINE.format(
        slot.slot,
        len(slot.users),
        len(slot.rejected),
        sum(instance.cores for instance in slot.instances),
        slot.moved_users,
        f"{emulation.dilation:g}",
        format_optional(emulation.median_error, ".1%"),
        format_optional(emulation.p95_error, ".1%"),
        sum(user.measured.lost for user in slot.users if user.measured),
        f"trusted{tries}" if emulation.trusted else "UNTRUSTED",
    )
    warning = "yellow" if slot.rejected else None
    print_line(console, line, warning if emulation.trusted else "red")


def print_services(console: Console, result: Result) -> None:
    """The last slot by service: its users' frames pooled, beside the worst user's formula."""
    slot = result.slots[-1]
    rows = []
    for name, service in result.scenario.services.items():
        formulas_ms = [user.model_ms for user in slot.users if user.service == name]
        figures = ["-"] * 5
        if slot.emulation and (measured := slot.emulation.services.get(name)):
            delays_ms = max(formulas_ms), measured.p50_ms, measured.p95_ms
            figures = [
                format_optional(f, ".2f") for f in (*delays_ms, measured.measured_over_formula)
            ]
            figures.append(f"{measured.lost / measured.frames:.1%}")
        rows.append((name, str(len(formulas_ms)), f"{service.budget_ms:g}", *figures))
    print_line(console, f"Slot {slot.slot} by service, round trips in ms", "bold")
    header = ("users", "budget", "formula", "measured p50", "p95", "meas./formula", "loss")
    print_table(console, ("service", *header), rows)


def print_migrations(console: Console, result: Result) -> None:
    print_statements(console, migration_statements(result))


def migration_statements(result: Result) -> list[Statement]:
    statements = []
    moves = [move for slot in result.slots if slot.emulation for move in slot.emulation.migrations]
    if interruptions_ms := [m.interruption_ms for m in moves if m.interruption_ms is not None]:
        state = f"{sum(move.state_mbit for move in moves):.1f} Mbit of state"
        interruptions = (
            f"interrupted for {min(interruptions_ms):.1f} to {max(interruptions_ms):.1f} ms"
        )
        text = f"{counted(len(interruptions_ms), 'stage')} moved with {state}, {interruptions}."
        statements.append(Statement(text, "plain"))
    for slot in result.slots:
        if slot.emulation and slot.emulation.transition:
            moves = [*slot.emulation.migrations, *slot.emulation.transition.instance_changes]
            to_failures = sum(move.state_lost for move in slot.moves or ())
            if (lost := sum(move.state_lost for move in moves) - to_failures) > 0:
                text = f"Slot {slot.slot}: the state of {counted(lost, 'stage')} did not arrive."
                statements.append(Statement(text, "warning"))
    return statements


def print_verdict(console: Console, result: Result, verdict: MeasurementVerdict) -> None:
    print_statements(console, verdict_statements(result, verdict))


def verdict_statements(result: Result, verdict: MeasurementVerdict) -> list[Statement]:
    statements = []
    if verdict.over_budget:
        users = counted(len({user.id for _, user in verdict.over_budget}), "user")
        details = []
        for slot, user in verdict.over_budget[:_MAX_SHOWN]:
            p95 = format_optional(user.measured.p95_ms if user.measured else None, ".2f")
            budget_ms = result.scenario.services[user.service].budget_ms
            details.append(f"slot {slot.slot}: {user.id} took {p95} of {budget_ms:g} ms")
        text = f"Budgets missed: the measured p95 of {users} is over."
        statements.append(Statement(text, "bad", tuple(details)))
    elif served := [user for slot in verdict.trusted for user in slot.users]:
        # Another tool's file may call a slot trusted and yet lack a user's delay.
        if unknown := sum(u.measured is None or u.measured.p95_ms is None for u in served):
            text = f"Budgets not judged: {unknown} of {len(served)} delays have no measured p95."
            statements.append(Statement(text, "warning"))
        else:
            slots = counted(len(verdict.trusted), "trusted slot")
            text = f"Budgets met: each user's measured p95 is within budget in {slots}."
            statements.append(Statement(text, "good"))
    if verdict.untrusted:
        count = f"{len(verdict.untrusted)} of {counted(len(result.slots), 'slot')}"
        text = f"Not trusted: {count} show this machine's limits, not the network's."
        reasons = tuple(
            f"slot {slot.slot}: {slot.emulation.distrust or 'no reason is given'}"
            for slot in verdict.untrusted[-_MAX_SHOWN:]
            if slot.emulation
        )
        fixed = result.options.get("dilation")
        fix = "Raise --dilation or leave it out." if fixed else "Stop other work on this machine."
        statements.append(Statement(text, "bad", reasons, fix))
    return statements


def format_optional(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
