"""Prints a run's plans: a line for each slot, and a table by service."""

from collections import Counter

from rich.console import Console

from controller.reporting.run_statements import rounds_text
from controller.reporting.terminal.console import print_line, print_table
from controller.results.records import Result, SlotRecord
from controller.settings import DelayModel
from topologies.scenario.schema import Scenario
from topologies.wording import counted

_SLOT_LINE = "{:>4} {:>6} {:>8} {:>5} {:>8} {:>11} {:>5} {:>9} {:>8} {:>7}"


def print_heading(
    console: Console, scenario: Scenario, algorithm: str, seed: int, model: DelayModel
) -> None:
    slots = counted(scenario.workload.slots, "slot")
    run = f"Scenario {scenario.name}, {algorithm}, seed {seed}, {slots}"
    print_line(console, f"{run}, {model.name} delay model", "bold")


def print_slot_header(console: Console, model: DelayModel) -> None:
    names = ("served", "rejected", "cores", "cost", "link Mbit/s", "moved", "handovers", "solve ms")
    last = "rounds" if model.is_simulated else "gap"
    print_line(console, _SLOT_LINE.format("slot", *names, last), "bold")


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
        rounds_text(slot) if slot.correction else _gap_text(slot),
    )
    print_line(console, line, "yellow" if slot.rejected else None)


def _gap_text(slot: SlotRecord) -> str:
    if slot.status == "optimal":
        return "optimal"
    return "-" if slot.gap is None else f"{slot.gap:.2%}"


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
