"""Turns the outcomes of the slot loop into the records of a result file."""

import platform
from collections.abc import Iterable, Mapping
from dataclasses import asdict

from controller.placement.slots import SlotOutcome
from controller.results.records import (
    CorrectionRecord,
    DelayRecord,
    EmulationRecord,
    InstanceRecord,
    MoveRecord,
    Options,
    RejectedRecord,
    Result,
    SimulationRecord,
    SlotRecord,
    UserRecord,
)
from controller.system.version import installed_version
from topologies.gc_tuning import fewer_gc_passes
from topologies.scenario.schema import Scenario

_DISTRIBUTIONS = ("mecbed", "networkx", "numpy", "pydantic", "mininet", "pulp", "highspy")


@fewer_gc_passes()
def record_slot(
    outcome: SlotOutcome,
    measured: Mapping[str, DelayRecord] | None = None,
    emulation: EmulationRecord | None = None,
    *,
    simulated: Mapping[str, DelayRecord] | None = None,
    simulation: SimulationRecord | None = None,
) -> SlotRecord:
    """A slot's record, with what a deployment or a simulation adds. Delays are by user id."""
    plan, evaluation, users = outcome.plan, outcome.evaluation, outcome.demand.user_by_id
    return SlotRecord(
        slot=outcome.demand.slot,
        solve_s=outcome.solve_s,
        status=plan.status,
        gap=plan.gap,
        cost=evaluation.cost,
        link_mbps=evaluation.link_mbps,
        moved_users=evaluation.moved_users,
        state_mbit=evaluation.state_mbit,
        handovers=len(evaluation.handovers),
        moves=tuple(MoveRecord.model_validate(m, from_attributes=True) for m in evaluation.moves),
        instances=tuple(
            InstanceRecord.model_validate(i, from_attributes=True) for i in plan.instances
        ),
        users=tuple(
            UserRecord(
                id=a.user,
                service=users[a.user].service,
                position_m=users[a.user].position_m,
                age=a.age,
                gnb=a.gnb,
                instances=a.instances,
                route=evaluation.users[a.user].route,
                model_ms=evaluation.users[a.user].model_ms,
                simulated=simulated.get(a.user) if simulated else None,
                measured=measured.get(a.user) if measured else None,
            )
            for a in plan.assignments
        ),
        rejected=tuple(
            RejectedRecord(
                id=r.user,
                service=users[r.user].service,
                position_m=users[r.user].position_m,
                reason=r.reason,
                constraint=r.constraint,
            )
            for r in plan.rejections
        ),
        correction=CorrectionRecord(**asdict(outcome.correction)) if outcome.correction else None,
        simulation=simulation,
        emulation=emulation,
    )


def record_run(
    scenario: Scenario,
    algorithm: str,
    seed: int,
    slots: Iterable[SlotRecord],
    options: Options,
) -> Result:
    """A run's result: its slots, with the versions of the software that made them."""
    versions = {name: installed_version(name) for name in _DISTRIBUTIONS}
    return Result(
        algorithm=algorithm,
        seed=seed,
        options=dict(options),
        versions=versions | {"python": platform.python_version(), "system": platform.platform()},
        scenario=scenario,
        slots=tuple(slots),
    )
