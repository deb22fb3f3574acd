"""Results for a terminal of 80 columns, or a pipe."""

from collections import Counter
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from controller.reporting.statement import Statement
from controller.results.records import Result, SlotRecord
from topologies.scenario.schema import Scenario
from topologies.wording import counted, printable

_SLOT_LINE = "{:>4} {:>6} {:>8} {:>5} {:>8} {:>11} {:>5} {:>9} {:>8} {:>7}"
_MAX_REASONS_SHOWN = 8
_MAX_USERS_SHOWN = 5
_TONE_STYLES = {"good": "bold green", "warning": "bold yellow", "bad": "bold red", "plain": None}


class _PipeSafeConsole(Console):
    def on_broken_pipe(self) -> None:
        """`ctl plan --out DIR | head` should still write its files, so only the printing stops."""
        self.quiet = True


def make_console(*, stderr: bool = False) -> Console:
    """A console that prints text as it is: names from a scenario are never markup or emoji."""
    return _PipeSafeConsole(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_line(console: Console, text: str, style: str | None = None) -> None:
    """Leaves wrapping to the terminal, so that paths can be copied and lines searched."""
    console.print(printable(text), style=style, soft_wrap=True)


def print_statements(console: Console, statements: Iterable[Statement]) -> None:
    for statement in statements:
        print_line(console, statement.text, _TONE_STYLES[statement.tone])
        for detail in statement.details:
            print_line(console, f"  {detail}")
        if statement.fix:
            print_line(console, statement.fix)


def print_heading(console: Console, scenario: Scenario, algorithm: str, seed: int) -> None:
    slots = counted(scenario.workload.slots, "slot")
    print_line(console, f"Scenario {scenario.name}, {algorithm}, seed {seed}, {slots}", "bold")


def print_slot_header(console: Console) -> None:
    names = ("served", "rejected", "cores", "cost", "link Mbit/s", "moved", "handovers", "solve ms")
    print_line(console, _SLOT_LINE.format("slot", *names, "gap"), "bold")


def print_slot(console: Console, slot: SlotRecord) -> None:
    line = _SLOT_LINE.format(
        slot.slot,
        len(slot.users),
        len(slot.rejected),
        sum(instance.cores for instance in slot.instances),
        f"{slot.cost:.1f}",
        f"{slot.link_mbps:.0f}",
        slot.moved_users,
        "-" if slot.handovers is None else slot.handovers,
        f"{slot.solve_s * 1000:.1f}",
        _gap_text(slot),
    )
    print_line(console, line, "yellow" if slot.rejected else None)


def _gap_text(slot: SlotRecord) -> str:
    if slot.status == "optimal":
        return "optimal"
    return "-" if slot.gap is None else f"{slot.gap:.2%}"


def print_table(console: Console, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A compact table: a name, which folds if it is long, and then figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(header[0], overflow="fold")
    for name in header[1:]:
        table.add_column(name, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*map(printable, row))
    console.print(table)


def print_services(console: Console, result: Result) -> None:
    """The last slot's users by service, with the delay that the formula gives them."""
    slot = result.slots[-1]
    rejected = Counter(user.service for user in slot.rejected)
    rows = []
    for name, service in result.scenario.services.items():
        delays_ms = [user.model_ms for user in slot.users if user.service == name]
        mean = f"{sum(delays_ms) / len(delays_ms):.2f}" if delays_ms else "-"
        worst = f"{max(delays_ms):.2f}" if delays_ms else "-"
        counts = str(len(delays_ms)), str(rejected[name])
        rows.append((name, *counts, f"{service.budget_ms:g}", mean, worst))
    print_line(console, f"Slot {slot.slot} by service, with the formula's delay", "bold")
    print_table(console, ("service", "served", "rejected", "budget ms", "mean ms", "max ms"), rows)


def print_admission(console: Console, result: Result) -> None:
    print_statements(console, [admission_statement(result)])


def admission_statement(result: Result) -> Statement:
    """Says that everyone was served, or else who was not, and why."""
    slots = [slot for slot in result.slots if slot.rejected]
    if not slots:
        if any(slot.users for slot in result.slots):
            return Statement("Every user is served in every slot.", "good")
        return Statement("No slot has any users.", "warning")
    users = counted(len({user.id for slot in slots for user in slot.rejected}), "user")
    when = f"{len(slots)} of {counted(len(result.slots), 'slot')}"
    by_reason: dict[str, list[str]] = {}
    for user in slots[-1].rejected:
        by_reason.setdefault(user.reason, []).append(user.id)
    by_frequency = sorted(by_reason.items(), key=lambda item: -len(item[1]))
    details = []
    for reason, ids in by_frequency[:_MAX_REASONS_SHOWN]:
        more = f" and {len(ids) - _MAX_USERS_SHOWN} more" if len(ids) > _MAX_USERS_SHOWN else ""
        details.append(f"{', '.join(ids[:_MAX_USERS_SHOWN])}{more}: {reason}")
    if others := sum(len(ids) for _, ids in by_frequency[_MAX_REASONS_SHOWN:]):
        details.append(f"and {others} more; users.csv (--out DIR) gives each one's reason")
    text = f"{users} rejected, in {when}. In slot {slots[-1].slot}:"
    return Statement(text, "warning", tuple(details))
