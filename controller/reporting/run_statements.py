"""The sentences about admission, budgets, the host and the delay model, for terminal and report."""

from collections.abc import Sequence
from dataclasses import replace

from controller.reporting.coverage_statements import poor_coverage_statement
from controller.reporting.statement import Statement, first_details, format_optional
from controller.reporting.tail_statements import (
    few_frames_statements,
    is_overloaded,
    overload_statements,
    satisfaction_statements,
)
from controller.results.records import EmulationRecord, HostRecord, Result, SlotRecord, UserRecord
from controller.results.verdict import RunVerdict, Source, judged_source, user_delays
from controller.settings import BackendSettings, DelayModel
from topologies.wording import counted, listed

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
        details.append(f"{listed(ids, _MAX_USERS_SHOWN)}: {reason}")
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


def host_statements(result: Result) -> list[Statement]:
    """Says how the host disturbed measurements, and what would help. Empty if it was quiet.

    There is one statement for each state. Measurements that were thrown away count too.
    """
    emulations = [slot.emulation for slot in result.slots if slot.emulation]
    hosts = [host for emulation in emulations for host in _hosts(emulation)]
    statements = []
    for state in sorted({host.state for host in hosts} - {"quiet"}):
        disturbed = [e for e in emulations if any(host.state == state for host in _hosts(e))]
        when = f"in {len(disturbed)} of {counted(len(emulations), 'slot')}"
        if state == "stalled":
            stalled = [host for host in hosts if host.state == state]
            may_sleep = any(emulation.kept_awake is False for emulation in disturbed)
            statements.append(_stalled(stalled, when, may_sleep))
        elif state == "overloaded":
            statements.append(_overloaded(when, bool(BackendSettings.of(result).dilation)))
        else:  # from another tool, or a later release
            statements.append(Statement(f"The host's state was {state!r} {when}.", "warning"))
    if statements and (skipped := sum(host.skipped_frames for host in hosts)):
        note = f"Not counted: {counted(skipped, 'frame')} sent near a stall. Others were sent."
        statements[-1] = replace(statements[-1], details=(*statements[-1].details, note))
    return statements


def _hosts(emulation: EmulationRecord) -> list[HostRecord]:
    hosts = *(retry.host for retry in emulation.retries), emulation.host
    return [host for host in hosts if host]


def _stalled(hosts: Sequence[HostRecord], when: str, may_sleep: bool) -> Statement:
    share = max(host.stalled_share for host in hosts)
    longest_ms = max(host.longest_stall_ms for host in hosts)
    text = f"The host stalled {when}: up to {share:.2%} of the time, longest {longest_ms:.1f} ms."
    cause = "Other programs or the hypervisor took the CPUs away."
    fix = (
        "Close other programs, use a machine that is not shared, or add --keep-awake."
        if may_sleep
        else "Close other programs, or use a machine that is not shared."
    )
    return Statement(text, "warning", (cause,), fix)


def _overloaded(when: str, fixed_dilation: bool) -> Statement:
    cause = "The emulation itself needed more CPU time than there was."
    fix = f"Use {'a higher --dilation, ' if fixed_dilation else ''}fewer users or more cores."
    return Statement(f"The host was overloaded {when}.", "warning", (cause,), fix)


def delay_model_statements(result: Result) -> list[Statement]:
    """Says that the simulator decided, and how the search went. Empty under the formula."""
    model = DelayModel.of(result.options)
    if not model.is_simulated:
        return []
    text = f"Simulated delay model: a budget is met if {100 * model.on_time:g}% of a user's"
    text += " frames are on time."
    details = ["The formula's delay (model_ms) may exceed the budget; that is no failure."]
    if rounds := [slot.correction.rounds for slot in result.slots if slot.correction]:
        fewest = f"{min(rounds)} to " if min(rounds) < max(rounds) else ""
        details.append(f"The search took {fewest}{counted(max(rounds), 'round')} a slot.")
    details += _corrected_budgets(result)
    return [Statement(text, "plain", tuple(details)), *_out_of_time(result)]


def rounds_text(slot: SlotRecord) -> str:
    """A table's cell. A star says that the time limit ended the search."""
    if slot.correction is None:
        return "-"
    return f"{slot.correction.rounds}{'*' if slot.correction.out_of_time else ''}"


def _corrected_budgets(result: Result) -> list[str]:
    slot = result.slots[-1]
    corrected_ms = slot.correction.budgets_ms if slot.correction else {}
    lines = [
        f"In slot {slot.slot}, {name} was planned with {corrected_ms[name]:.2f} ms"
        f" for its budget of {service.budget_ms:g} ms."
        for name, service in result.scenario.services.items()
        if corrected_ms.get(name, service.budget_ms) != service.budget_ms
    ]
    return list(first_details(lines))


def _out_of_time(result: Result) -> list[Statement]:
    ended = [slot.slot for slot in result.slots if slot.correction and slot.correction.out_of_time]
    if not ended:
        return []
    text = f"The time limit ended the search in {len(ended)} of"
    text += f" {counted(len(result.slots), 'slot')} (* in a table of rounds)."
    detail = f"The plans from slot {ended[0]} on depend on the machine's speed."
    return [Statement(text, "warning", (detail,), "A higher --time-limit may find better ones.")]
