"""Reads a run's measured or simulated delays: which are trusted, and which are over budget."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from controller.results.records import (
    DelayRecord,
    MigrationRecord,
    OutageRecord,
    Result,
    ServiceRecord,
    SlotRecord,
    UserRecord,
)
from topologies.scenario.schema import Scenario

Source = Literal["simulated", "measured"]
SOURCES: tuple[Source, ...] = ("simulated", "measured")


@dataclass(frozen=True)
class RunVerdict:
    """A run's slots, divided by what they can show, and the users who missed their budget."""

    trusted: tuple[SlotRecord, ...]
    untrusted: tuple[SlotRecord, ...]
    simulated: tuple[SlotRecord, ...]
    """The slots that were simulated and not measured."""
    over_budget: tuple[tuple[SlotRecord, UserRecord], ...]
    """Users whose p95 exceeds their budget, in a trusted or a simulated slot."""


def judge_run(result: Result) -> RunVerdict:
    """The verdict on a run. A slot that was only planned is in none of its groups."""
    trusted = tuple(s for s in result.slots if s.emulation and s.emulation.trusted)
    untrusted = tuple(s for s in result.slots if s.emulation and not s.emulation.trusted)
    simulated = tuple(s for s in result.slots if s.simulation and not s.emulation)
    over_budget = tuple(
        (slot, user)
        for slot in (*trusted, *simulated)
        for user in users_over_budget(slot, result.scenario)
    )
    return RunVerdict(trusted, untrusted, simulated, over_budget)


def judged_source(slot: SlotRecord) -> Source:
    """A measured slot is judged by its measurements, even if it was simulated too."""
    return "measured" if slot.emulation else "simulated"


def users_over_budget(
    slot: SlotRecord, scenario: Scenario, source: Source | None = None
) -> list[UserRecord]:
    """The users whose p95 exceeds their budget, whether or not the slot is trusted."""
    source = source or judged_source(slot)
    return [
        user
        for user in slot.users
        if (delays := user_delays(user, source))
        and (delays.p95_ms or 0) > scenario.services[user.service].budget_ms
    ]


def sources_of(*slots: SlotRecord) -> list[Source]:
    """The sources that any of these slots has, in the order of `SOURCES`."""
    return [
        source
        for source in SOURCES
        if any(slot.emulation if source == "measured" else slot.simulation for slot in slots)
    ]


def user_delays(user: UserRecord, source: Source) -> DelayRecord | None:
    return user.measured if source == "measured" else user.simulated


def service_delays(slot: SlotRecord, source: Source) -> Mapping[str, ServiceRecord]:
    """Each service's pooled frames, by the service's name."""
    record = slot.emulation if source == "measured" else slot.simulation
    return record.services if record else {}


# A run's interruptions and outages, and which of them disagree with the replay. `trusted` is None
# in a file from before that check. Such a record is not untrusted.


def interruptions(slot: SlotRecord) -> list[MigrationRecord]:
    """The slot's migrations that have a measured interruption, or should have had one."""
    migrations = slot.emulation.migrations if slot.emulation else ()
    return [m for m in migrations if m.interruption_ms is not None or m.trusted is False]


def outages(slot: SlotRecord) -> tuple[OutageRecord, ...]:
    return slot.emulation.outages if slot.emulation else ()


def count_untrusted(records: Iterable[MigrationRecord | OutageRecord]) -> int:
    return sum(record.trusted is False for record in records)


def transitions_checked(result: Result) -> bool:
    """Whether the run compared its interruptions and outages with the replay, if it had any.

    Only then does a count of 0 untrusted ones mean something. Every release that makes this check
    also records the host's state.
    """
    return any(
        emulation.host is not None
        or any(migration.trusted is not None for migration in emulation.migrations)
        or any(outage.trusted is not None for outage in emulation.outages)
        for slot in result.slots
        if (emulation := slot.emulation)
    )
