"""The sentences about admission and budgets, for the terminal and the HTML report."""

from controller.reporting.statement import Statement
from controller.results.records import Result
from controller.results.verdict import MeasurementVerdict
from topologies.wording import counted

_MAX_REASONS_SHOWN = 8
_MAX_USERS_SHOWN = 5
_MAX_DETAILS_SHOWN = 5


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


def verdict_statements(result: Result, verdict: MeasurementVerdict) -> list[Statement]:
    """Says whether the budgets were met, and which slots are untrusted."""
    statements = []
    if verdict.over_budget:
        users = counted(len({user.id for _, user in verdict.over_budget}), "user")
        details = []
        for slot, user in verdict.over_budget[:_MAX_DETAILS_SHOWN]:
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
            for slot in verdict.untrusted[-_MAX_DETAILS_SHOWN:]
            if slot.emulation
        )
        fixed = result.options.get("dilation")
        fix = "Raise --dilation or leave it out." if fixed else "Stop other work on this machine."
        statements.append(Statement(text, "bad", reasons, fix))
    return statements


def format_optional(value: float | None, form: str) -> str:
    """`value` in the format `form`, or a dash for None."""
    return "-" if value is None else format(value, form)
