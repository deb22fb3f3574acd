"""Small runs with scripted plans, whose metrics are easy to work out, and their figures."""

import io

from controller.placement.plan import Assignment, Instance, Plan, Rejection
from controller.reporting.figures.catalogue import figure_specs
from controller.reporting.figures.drawing import draw, publication_style
from controller.results.recording import record_run, record_slot
from controller.results.records import EmulationRecord, MeasuredServiceRecord, MigrationRecord
from tests.builders import line_scenario, link, run_slots, user

SCENARIO = line_scenario(
    user("a"),
    user("b", first_slot=2),
    user("c", first_slot=3),
    slots=3,
    links=[link("gnb", "core"), link("core", "cloud", 4000, 5) | {"kind": "backhaul"}],
)


def scripted(*places, name="script", seed=1):
    """A run that serves users a and b on the (node, cores) given for each slot, and rejects c."""

    def place(network, demand, previous):
        node, cores = places[demand.slot - 1]
        ids = [u.id for u in demand.users]
        return Plan(
            tuple(Instance(f"i{stage}", "ima", stage, node, cores) for stage in (0, 1)),
            tuple(Assignment(u, "gnb", ("i0", "i1"), previous.next_age(u)) for u in ids[:2]),
            tuple(Rejection(u, "scripted") for u in ids[2:]),
        )

    return record_run(SCENARIO, name, seed, map(record_slot, run_slots(SCENARIO, place, seed)), {})


def moving(**names):
    return scripted(("cloud", 1), ("core", 1), ("gnb", 2), **names)


def staying(**names):
    return scripted(("cloud", 1), ("cloud", 1), ("cloud", 1), **names)


def measured(result, *delays):
    """`result` with a (trusted, delay) for each slot."""
    slots = []
    for slot, (trusted, ms) in zip(result.slots, delays, strict=True):
        delays_ms = {"p50_ms": ms, "p95_ms": ms, "max_ms": ms}
        ima = MeasuredServiceRecord(frames=20, lost=0, measured_over_formula=1, **delays_ms)
        moves = tuple(MigrationRecord(**dict(move), interruption_ms=ms) for move in slot.moves)
        emulation = EmulationRecord(
            dilation=10, cpu_limit="paced", trusted=trusted, services={"ima": ima}, migrations=moves
        )
        slots.append(slot.model_copy(update={"emulation": emulation}))
    return result.model_copy(update={"slots": tuple(slots)})


def figure(comparison, name):
    with publication_style():
        drawn = draw(next(c for c in figure_specs(comparison) if c.name == name), comparison)
        drawn.savefig(io.BytesIO(), format="pdf")
    return drawn
