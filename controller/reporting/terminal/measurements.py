"""Prints a deployment's measurements: a line for each slot, and a table by service."""

from rich.console import Console

from controller.reporting.run_statements import format_optional
from controller.reporting.terminal.console import print_line, print_table
from controller.results.records import Result, SlotRecord

_SLOT_LINE = "{:>4} {:>6} {:>8} {:>5} {:>5} {:>8} {:>7} {:>7} {:>5}  {}"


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
    """A table of the last slot: each service's delays, and the highest formula of its users."""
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
