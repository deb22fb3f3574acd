"""The sentences about satisfied users, the p99 and overloaded queues, for terminal and report."""

from collections.abc import Sequence

from controller.reporting.statement import Statement, first_details, format_share
from controller.results.records import SATISFIED_SHARE, Result, SlotRecord
from controller.results.verdict import SOURCES, Source, user_delays
from controller.settings import MIN_FRAMES_FOR_P99
from topologies.wording import counted


def is_overloaded(slot: SlotRecord, source: Source) -> bool:
    """Whether these delays rise with the number of frames, so that low ones prove nothing."""
    return source == "simulated" and bool(slot.simulation and slot.simulation.overloaded)


def satisfaction_statements(slots: Sequence[SlotRecord], source: Source) -> list[Statement]:
    """Says whether the served users are satisfied. Empty for a file without on-time shares."""
    served = [(slot, user, user_delays(user, source)) for slot in slots for user in slot.users]
    unsatisfied = [(s, u) for s, u, d in served if d and d.on_time is not None and not d.satisfied]
    if unsatisfied:
        users = counted(len({user.id for _, user in unsatisfied}), "user")
        text = f"Not satisfied: {users} had {SATISFIED_SHARE:.0%} or less"
        text += f" of the {source} frames on time."
        services = list(dict.fromkeys(user.service for _, user in unsatisfied))
        details = first_details([_worst_slot(slots, name, source) for name in services])
        return [Statement(text, "warning", details)]
    known = served and all(d and d.on_time is not None for _, _, d in served)
    if not known or any(is_overloaded(slot, source) for slot in slots):
        return []
    text = f"Satisfied: each served user had over {SATISFIED_SHARE:.0%}"
    return [Statement(f"{text} of its {source} frames on time.", "good")]


def _worst_slot(slots: Sequence[SlotRecord], service: str, source: Source) -> str:
    """The last slot in which the smallest share of a service's users is satisfied."""
    counts = []
    for slot in reversed(slots):
        if delays := [user_delays(u, source) for u in slot.users if u.service == service]:
            counts.append((sum(d.satisfied for d in delays if d), len(delays), slot))
    satisfied, served, slot = min(counts, key=lambda count: count[0] / count[1])
    rejected = sum(user.service == service for user in slot.rejected)
    share = f"{satisfied} of {served} served ({format_share(satisfied / served)}) are satisfied"
    return f"{service}, at worst (slot {slot.slot}): {share}; {rejected} rejected"


def few_frames_statements(result: Result) -> list[Statement]:
    """Says so if a user's tail figures rest on too few frames."""
    statements = []
    for source in SOURCES:
        delays = (user_delays(user, source) for slot in result.slots for user in slot.users)
        counts = [d.frames for d in delays if d and d.on_time is not None]
        if counts and min(counts) < MIN_FRAMES_FOR_P99:
            frames = counted(min(counts), f"{source} frame")
            text = f"Too few frames for a user's p99: {frames} in a slot."
            detail = "Rare late frames are missed, so a user may only seem satisfied."
            fix = f"Use --frames {MIN_FRAMES_FOR_P99} or more."
            statements.append(Statement(text, "plain", (detail,), fix))
    return statements


def overload_statements(result: Result) -> list[Statement]:
    """Names the simulated queues that grow without end, each at its highest load."""
    overloads = [
        (overload, slot.slot)
        for slot in result.slots
        if slot.simulation
        for overload in slot.simulation.overloaded
    ]
    if not overloads:
        return []
    worst: dict[str, str] = {}
    for overload, number in sorted(overloads, key=lambda pair: -pair[0].load):
        load = f"gets {overload.load:.0%} of what it can handle"
        worst.setdefault(overload.queue, f"slot {number}: {overload.queue} {load}")
    details = list(first_details(list(worst.values())))
    details.append("The simulated delays have no steady state: they rise with --frames.")
    when = f"{len({number for _, number in overloads})} of {counted(len(result.slots), 'slot')}"
    text = f"Overloaded: {counted(len(worst), 'simulated queue')} grew without end, in {when}."
    fix = "Plans reserve only rate_mbps: send less than that, or add link rate or cores."
    return [Statement(text, "bad", tuple(details), fix)]
