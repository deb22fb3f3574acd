"""The sentences about admission and budgets, for the terminal and the HTML report."""

from collections.abc import Sequence

from controller.reporting.coverage_statements import poor_coverage_statement
from controller.reporting.number_formats import format_optional
from controller.reporting.statement import Statement
from controller.reporting.tail_statements import (
    few_frames_statements,
    is_overloaded,
    overload_statements,
    satisfaction_statements,
)
from controller.results.delay_sources import Source, user_delays
from controller.results.records import Result, SlotRecord, UserRecord
from controller.results.verdict import RunVerdict, judged_source
from controller.settings import BackendSettings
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
    if coverage := poor_coverage_statement(result):
        return Statement(
            text, "warning", (*details, coverage.text, *coverage.details), coverage.fix
        )
    return Statement(text, "warning", tuple(details))


def verdict_statements(result: Result, verdict: RunVerdict) -> list[Statement]:
    """Says whether budgets were met and users satisfied, and which figures cannot be relied on."""
    statements = []
    judged: dict[Source, Sequence[SlotRecord]] = {
        "measured": verdict.trusted,
        "simulated": verdict.simulated,
    }
    for source, slots in judged.items():
        over = [(s, user) for s, user in verdict.over_budget if judged_source(s) == source]
        statements += [_missed(result, over, source)] if over else _not_missed(slots, source)
        statements += satisfaction_statements(slots, source)
    if verdict.untrusted:
        statements.append(_not_trusted(result, verdict.untrusted))
    return statements + overload_statements(result) + few_frames_statements(result)


def _missed(
    result: Result, over: Sequence[tuple[SlotRecord, UserRecord]], source: Source
) -> Statement:
    details = []
    for slot, user in over[:_MAX_DETAILS_SHOWN]:
        p95 = format_optional(_p95_ms(user, source), ".2f")
        budget_ms = result.scenario.services[user.service].budget_ms
        details.append(f"slot {slot.slot}: {user.id} took {p95} of {budget_ms:g} ms")
    users = counted(len({user.id for _, user in over}), "user")
    return Statement(f"Budgets missed: the {source} p95 of {users} is over.", "bad", tuple(details))


def _not_missed(slots: Sequence[SlotRecord], source: Source) -> list[Statement]:
    steady = [slot for slot in slots if not is_overloaded(slot, source)]
    if not (served := [user for slot in steady for user in slot.users]):
        return []
    # Another tool's file may call a slot trusted and yet lack a user's delay.
    if unknown := sum(_p95_ms(user, source) is None for user in served):
        text = f"Budgets not judged: {unknown} of {len(served)} delays have no {source} p95."
        return [Statement(text, "warning")]
    where = counted(len(steady), "trusted slot" if source == "measured" else "slot")
    if len(steady) < len(slots):
        where += " without overload"
    text = f"Budgets met: each user's {source} p95 is within budget in {where}."
    return [Statement(text, "good")]


def _p95_ms(user: UserRecord, source: Source) -> float | None:
    delays = user_delays(user, source)
    return delays.p95_ms if delays else None


def _not_trusted(result: Result, untrusted: Sequence[SlotRecord]) -> Statement:
    count = f"{len(untrusted)} of {counted(len(result.slots), 'slot')}"
    text = f"Not trusted: {count} show this machine's limits, not the network's."
    reasons = tuple(
        f"slot {slot.slot}: {slot.emulation.distrust or 'no reason is given'}"
        for slot in untrusted[-_MAX_DETAILS_SHOWN:]
        if slot.emulation
    )
    fixed = BackendSettings.of(result).dilation
    fix = "Raise --dilation or leave it out." if fixed else "Stop other work on this machine."
    return Statement(text, "bad", reasons, fix)
