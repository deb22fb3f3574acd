"""A scenario's events and what they cost, in words."""

from statistics import median

from controller.reporting.statement import Statement
from controller.results.records import Result, SlotRecord
from topologies.wording import counted


def event_statements(result: Result) -> list[Statement]:
    statements = []
    for slot in result.slots:
        if events := [str(event) for event in result.scenario.events if event.slot == slot.slot]:
            effects = _effects(slot)
            text = f"Slot {slot.slot}: {'; '.join(events)}."
            statements.append(Statement(text, "warning" if effects else "plain", effects))
    return statements


def _effects(slot: SlotRecord) -> tuple[str, ...]:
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
