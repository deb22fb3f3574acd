"""The sentences about a run that the terminal and the HTML report both show."""

from statistics import median

from controller.reporting.statement import Statement
from controller.results.records import Result, SlotRecord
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


def event_statements(result: Result) -> list[Statement]:
    """Says which failures and repairs each slot had, and their effects on users."""
    statements = []
    for slot in result.slots:
        if events := [str(event) for event in result.scenario.events if event.slot == slot.slot]:
            effects = _event_effects(slot)
            text = f"Slot {slot.slot}: {'; '.join(events)}."
            statements.append(Statement(text, "warning" if effects else "plain", effects))
    return statements


def _event_effects(slot: SlotRecord) -> tuple[str, ...]:
    effects = []
    if lost := sum(move.state_lost for move in slot.moves or ()):
        effects.append(f"{counted(lost, 'stage')} restarted elsewhere with the state lost")
    outages = slot.emulation.outages if slot.emulation else ()
    if lengths_ms := [outage.outage_ms for outage in outages if outage.outage_ms is not None]:
        spread = f"median {median(lengths_ms):.1f} ms, longest {max(lengths_ms):.1f} ms"
        effects.append(f"measured outage of {counted(len(lengths_ms), 'user')}: {spread}")
    if not_back := len(outages) - len(lengths_ms):
        effects.append(f"{counted(not_back, 'user')} not back in this slot")
    return tuple(effects)


def migration_statements(result: Result) -> list[Statement]:
    """Says how much state was migrated, with what interruptions, and what did not arrive."""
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
