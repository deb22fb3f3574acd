"""The sentences about failures and migrations, for the terminal and the HTML report.

Untrusted interruptions and outages are in no range or median. They are listed by themselves.
"""

from collections.abc import Iterator, Sequence
from statistics import median

from controller.reporting.programs import program_stages
from controller.reporting.statement import Statement, first_details, format_mbit
from controller.results.records import MigrationRecord, OutageRecord, Result, SlotRecord
from controller.results.verdict import count_untrusted, interruptions, outages
from topologies.wording import counted


def event_statements(result: Result) -> list[Statement]:
    """Says which failures and repairs each slot had, and their effects on users."""
    statements = []
    for slot in result.slots:
        if events := [str(event) for event in result.scenario.events if event.slot == slot.slot]:
            effects = tuple(_event_effects(slot))
            text = f"Slot {slot.slot}: {'; '.join(events)}."
            statements.append(Statement(text, "warning" if effects else "plain", effects))
    return statements + _untrusted("outage", [(s, o) for s in result.slots for o in outages(s)])


def _event_effects(slot: SlotRecord) -> Iterator[str]:
    if lost := sum(move.state_lost for move in slot.moves or ()):
        yield f"{counted(lost, 'stage')} restarted elsewhere with the state lost"
    yield from _simulated_outages(slot)
    if ended := [outage for outage in outages(slot) if outage.outage_ms is not None]:
        text = f"measured outage of {counted(len(ended), 'user')}"
        if lengths_ms := _usable_ms(ended):
            yield f"{text}: {_spread(lengths_ms)}"
            if untrusted := count_untrusted(ended):
                yield f"these figures leave out {counted(untrusted, 'untrusted outage')}"
        else:
            yield f"{text}: untrusted"
    if not_back := [outage for outage in outages(slot) if outage.outage_ms is None]:
        mark = f" ({untrusted} untrusted)" if (untrusted := count_untrusted(not_back)) else ""
        yield f"{counted(len(not_back), 'user')} not back in this slot{mark}"


def _simulated_outages(slot: SlotRecord) -> Iterator[str]:
    hit = slot.simulation.outages if slot.simulation else ()
    if lengths_ms := [outage.outage_ms for outage in hit if outage.outage_ms is not None]:
        yield f"simulated outage of {counted(len(lengths_ms), 'user')}: {_spread(lengths_ms)}"
    if not_back := len(hit) - len(lengths_ms):
        yield f"{counted(not_back, 'user')} not back in this slot of the simulation"


def _spread(lengths_ms: Sequence[float]) -> str:
    return f"median {median(lengths_ms):.1f} ms, longest {max(lengths_ms):.1f} ms"


def migration_statements(result: Result) -> list[Statement]:
    """Says how much state was migrated, with what interruptions, and what did not arrive."""
    statements = _simulated_migrations(result)
    moves = [move for slot in result.slots if slot.emulation for move in slot.emulation.migrations]
    if arrived := [move for move in moves if move.interruption_ms is not None]:
        state_mbit = sum(move.state_mbit for move in moves)
        text = ("Measured: " if statements else "") + _moved(len(arrived), state_mbit)
        details = []
        if lengths_ms := _usable_ms(arrived):
            text += _interrupted(lengths_ms)
            if untrusted := count_untrusted(arrived):
                details = [f"this range leaves out {counted(untrusted, 'untrusted interruption')}"]
        details += _planned_state(result, state_mbit)
        statements.append(Statement(f"{text}.", "plain", tuple(details)))
    on_node: list[tuple[SlotRecord, MigrationRecord]] = []
    for slot in result.slots:
        if slot.emulation and slot.emulation.transition:
            changes = slot.emulation.transition.instance_changes
            on_node += [(slot, change) for change in changes]
            moves = [*slot.emulation.migrations, *changes]
            to_failures = sum(move.state_lost for move in slot.moves or ())
            if (lost := sum(move.state_lost for move in moves) - to_failures) > 0:
                text = f"Slot {slot.slot}: the state of {counted(lost, 'stage')} did not arrive."
                statements.append(Statement(text, "warning"))
    between_nodes = [(slot, move) for slot in result.slots for move in interruptions(slot)]
    return [
        *statements,
        *_untrusted("interruption", between_nodes),
        *_untrusted("same-node interruption", on_node),
    ]


def _simulated_migrations(result: Result) -> list[Statement]:
    moves = [m for slot in result.slots if slot.simulation for m in slot.simulation.migrations]
    if not (lengths_ms := [m.interruption_ms for m in moves if m.interruption_ms is not None]):
        return []
    state_mbit = sum(move.state_mbit for move in moves if move.interruption_ms is not None)
    text = f"Simulated: {_moved(len(lengths_ms), state_mbit)}{_interrupted(lengths_ms)}."
    assumed = "these sizes are the plans', and a program's real state can differ"
    return [Statement(text, "plain", (assumed,) if program_stages(result) else ())]


def _planned_state(result: Result, arrived_mbit: float) -> list[str]:
    """Plans size a state by a formula, which a program does not follow."""
    planned = format_mbit(sum(slot.state_mbit for slot in result.slots if slot.emulation))
    if not program_stages(result) or planned == format_mbit(arrived_mbit):
        return []
    return [f"that is what arrived; the plans and their costs assume {planned} Mbit"]


def _moved(stages: int, state_mbit: float) -> str:
    return f"{counted(stages, 'stage')} moved with {format_mbit(state_mbit)} Mbit of state"


def _interrupted(lengths_ms: Sequence[float]) -> str:
    return f", interrupted for {min(lengths_ms):.1f} to {max(lengths_ms):.1f} ms"


def _measured_ms(record: MigrationRecord | OutageRecord) -> float | None:
    return record.outage_ms if isinstance(record, OutageRecord) else record.interruption_ms


def _usable_ms(records: Sequence[MigrationRecord | OutageRecord]) -> list[float]:
    lengths_ms = (_measured_ms(record) for record in records if record.trusted is not False)
    return [length_ms for length_ms in lengths_ms if length_ms is not None]


def _untrusted(
    noun: str, records: Sequence[tuple[SlotRecord, MigrationRecord | OutageRecord]]
) -> list[Statement]:
    """One statement that lists the untrusted ones among `records`, or none if there are none."""
    untrusted = [(slot, record) for slot, record in records if record.trusted is False]
    if not untrusted:
        return []
    details = [f"slot {slot.slot}: {_disagreement(record)}" for slot, record in untrusted]
    text = f"Untrusted: {len(untrusted)} of {counted(len(records), noun)} did not match the replay."
    return [Statement(text, "warning", first_details(details))]


def _disagreement(record: MigrationRecord | OutageRecord) -> str:
    if isinstance(record, OutageRecord):
        who, absent = record.user, "not back"
    else:
        who, absent = f"{record.user}, stage {record.stage}", "state lost"
    measured_ms, expected_ms = _measured_ms(record), record.expected_ms
    measured = absent if measured_ms is None else f"measured {measured_ms:.1f} ms"
    expected = absent if expected_ms is None else f"{expected_ms:.1f} ms"
    return f"{who}: {measured}, expected {expected}"
