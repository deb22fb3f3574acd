"""Compares a run's measured delays with the delay budgets."""

from dataclasses import dataclass

from controller.results.records import Result, SlotRecord, UserRecord
from topologies.scenario.schema import Scenario


@dataclass(frozen=True)
class MeasurementVerdict:
    """A run's measured slots, divided by trust, and the users who missed their budget."""

    trusted: tuple[SlotRecord, ...]
    untrusted: tuple[SlotRecord, ...]
    over_budget: tuple[tuple[SlotRecord, UserRecord], ...]
    """Users whose measured p95 exceeds their budget. Only trusted slots can show that."""


def judge_run(result: Result) -> MeasurementVerdict:
    """The verdict on a run. A slot that was only planned is neither trusted nor untrusted."""
    trusted = tuple(s for s in result.slots if s.emulation and s.emulation.trusted)
    untrusted = tuple(s for s in result.slots if s.emulation and not s.emulation.trusted)
    over_budget = tuple(
        (slot, user) for slot in trusted for user in users_over_budget(slot, result.scenario)
    )
    return MeasurementVerdict(trusted, untrusted, over_budget)


def users_over_budget(slot: SlotRecord, scenario: Scenario) -> list[UserRecord]:
    """The users whose measured p95 exceeds their budget, whether or not the slot is trusted."""
    return [
        user
        for user in slot.users
        if user.measured and (user.measured.p95_ms or 0) > scenario.services[user.service].budget_ms
    ]
