"""A run's interruptions and outages, and which of them disagree with the replay.

`trusted` is None in a file from before that check. Such a record is not untrusted.
"""

from collections.abc import Iterable

from controller.results.records import MigrationRecord, OutageRecord, Result, SlotRecord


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
