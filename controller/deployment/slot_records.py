"""Summarises the emulator's frames and counters as a slot's record, with any distrust."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np

from controller.placement.slots import SlotOutcome
from controller.programs.summaries import program_record
from controller.results.delay_summaries import delay_records, service_figures
from controller.results.recording import record_slot
from controller.results.records import (
    EmulationRecord,
    HostRecord,
    LinkUseRecord,
    MeasuredServiceRecord,
    MigrationRecord,
    NodeUseRecord,
    OutageRecord,
    ProgramRecord,
    RetryRecord,
    SlotRecord,
    TransitionRecord,
)
from controller.simulation.specs import BYTES_PER_MBIT
from emulation.measurement.fidelity import TRUSTED_P95_ERROR, agrees
from emulation.model.observations import BuildInfo, ResourceUsage, Transfer, Transition
from emulation.model.programs import ProgramCall
from emulation.testbed import Measurement

_STALLED_SHARE = 0.02
_FULL_SHARE = 0.8


def measured_slot(
    outcome: SlotOutcome,
    info: BuildInfo,
    transition: Transition | None,
    tries: Sequence[Measurement],
    simulated: SlotRecord | None = None,
) -> SlotRecord:
    """The last of `tries` gives the figures; those before it are recorded as retries.

    A slot that is only measured once more has no `transition`. The simulated figures of `simulated`
    are kept beside the measured ones.
    """
    *failed, final = tries
    delays_ms, usage = final.window.delays_ms, final.window.usage
    gone = [move for move in outcome.evaluation.moves if transition and move.state_lost]
    transition = transition or Transition()
    moved = [t for t in transition.transfers if t.source != t.target]
    on_node = [t for t in transition.transfers if t.source == t.target]
    emulation = EmulationRecord(
        dilation=final.dilation,
        cpu_limit=info.cpu_limit,
        propagation=info.propagation,
        kept_awake=info.kept_awake,
        trusted=final.trusted,
        distrust=_untrusted_reason(final),
        median_error=final.fidelity.median_error,
        p95_error=final.fidelity.p95_error,
        host=_host(final),
        retries=tuple(_retry(outcome, measurement) for measurement in failed),
        migrations=(
            *map(_migration, moved),
            *(MigrationRecord(**asdict(m), trusted=True) for m in gone),
        ),
        outages=tuple(
            OutageRecord(**asdict(outage), trusted=agrees(outage.outage_ms, outage.expected_ms))
            for outage in transition.outages
            if outage.user in outcome.demand.user_by_id
        ),
        transition=TransitionRecord(
            frames=transition.frames,
            lost=transition.lost,
            max_ms=transition.max_ms,
            instance_changes=tuple(map(_migration, on_node)),
            dilation=transition.dilation,
            retries=transition.retries,
        ),
        services=_services(outcome, final),
        links=_links(outcome, usage),
        nodes=_nodes(outcome, usage),
        programs=_programs(outcome, final),
    )
    users = simulated.users if simulated else ()
    return record_slot(
        outcome,
        delay_records(outcome, delays_ms, final.expected_ms),
        emulation,
        simulated={u.id: u.simulated for u in users if u.simulated},
        simulation=simulated.simulation if simulated else None,
    )


def _services(outcome: SlotOutcome, measurement: Measurement) -> dict[str, MeasuredServiceRecord]:
    figures = service_figures(outcome, measurement.window.delays_ms, measurement.expected_ms)
    return {
        service: MeasuredServiceRecord(**dict(record), measured_over_formula=ratio)
        for service, (record, ratio) in figures.items()
    }


def _programs(outcome: SlotOutcome, measurement: Measurement) -> tuple[ProgramRecord, ...]:
    window, flows = measurement.window, {f.user: f for f in measurement.deployment.flows}
    counted = {(user, frame) for user in flows for frame in window.frame_numbers.get(user, ())}
    calls: dict[tuple[str, int], list[ProgramCall]] = {}
    logs: dict[tuple[str, int], str] = {}
    frame_bytes: dict[str, int] = {}
    for user, frame, stage, call in window.work:
        if (user, frame) in counted:
            key = outcome.demand.user_by_id[user].service, stage
            calls.setdefault(key, []).append(call)
            logs[key] = logs.get(key) or window.program_logs.get(
                flows[user].stages[stage].instance, ""
            )
            frame_bytes[key[0]] = flows[user].traffic.frame_bytes
    return tuple(
        program_record(outcome.network.scenario, *key, frame_bytes[key[0]], calls[key], logs[key])
        for key in sorted(calls)
    )


def _links(outcome: SlotOutcome, usage: Sequence[ResourceUsage]) -> tuple[LinkUseRecord, ...]:
    span_s = sum(reading.span_s for reading in usage)
    records = []
    for hop, link in outcome.network.links.items() if span_s else ():
        mbps = sum(reading.link_bytes[hop] for reading in usage) / BYTES_PER_MBIT / span_s
        source, target = hop
        use = mbps / link.rate_mbps
        records.append(LinkUseRecord(source=source, target=target, mbps=mbps, utilization=use))
    return tuple(records)


def _nodes(outcome: SlotOutcome, usage: Sequence[ResourceUsage]) -> dict[str, NodeUseRecord]:
    span_s = sum(reading.span_s for reading in usage)

    def per_second(seconds: Iterable[float]) -> float:
        return sum(seconds) / span_s

    return {
        node: NodeUseRecord(
            cores=outcome.evaluation.node_cores.get(node, 0),
            busy_cores=per_second(reading.cpu_s[node] for reading in usage),
            throttled=per_second(reading.throttled_s[node] for reading in usage),
        )
        for node in (outcome.network.cores if span_s else ())
    }


def _migration(transfer: Transfer) -> MigrationRecord:
    return MigrationRecord(
        user=transfer.user,
        stage=transfer.stage,
        source=transfer.source,
        target=transfer.target,
        state_mbit=transfer.state_bytes / BYTES_PER_MBIT,
        interruption_ms=transfer.interruption_ms,
        repeated=transfer.repeated,
        state_lost=transfer.interruption_ms is None,
        expected_ms=transfer.expected_ms,
        trusted=agrees(transfer.interruption_ms, transfer.expected_ms),
    )


def _host(measurement: Measurement) -> HostRecord:
    host = measurement.window.host
    return HostRecord(
        state=host_state(measurement),
        stalled_share=host.stalled_share,
        longest_stall_ms=max(host.stalls_ms, default=0.0),
        busy_share=host.busy_share,
        skipped_frames=measurement.window.skipped,
    )


def _retry(outcome: SlotOutcome, measurement: Measurement) -> RetryRecord:
    return RetryRecord(
        dilation=measurement.dilation,
        median_error=measurement.fidelity.median_error,
        p95_error=measurement.fidelity.p95_error,
        lost=measurement.fidelity.lost,
        distrust=retry_reason(outcome, measurement),
        abandoned=measurement.window.abandoned,
        host=_host(measurement),
    )


def _untrusted_reason(measurement: Measurement) -> str | None:
    fidelity, reasons = measurement.fidelity, []
    if measurement.window.deaths:
        nodes = ", ".join(sorted({death.node for death in measurement.window.deaths}))
        reasons.append(f"a VNF died on {nodes}")
    if fidelity.lost:
        reasons.append(f"{fidelity.lost} frames were lost")
    if fidelity.p95_error and fidelity.p95_error > TRUSTED_P95_ERROR:
        error = f"{fidelity.p95_error:.1%} off the replay at p95"
        reasons.append(f"delays are {error}, over the limit of {TRUSTED_P95_ERROR:.0%}")
    if measurement.window.abandoned and not reasons:
        reasons.append("the machine stalled too often")
    return "; ".join(reasons) or None


def host_state(measurement: Measurement) -> str:
    """`stalled` if the CPUs were taken away, `overloaded` if they were too few, else `quiet`."""
    window, error = measurement.window, measurement.fidelity.p95_error or 0.0
    late = error > TRUSTED_P95_ERROR
    if late and window.host.busy_share >= _FULL_SHARE:
        return "overloaded"
    counted = sum(map(len, window.delays_ms.values()))
    if window.host.stalled_share >= _STALLED_SHARE or window.skipped > counted:
        return "stalled"
    return "overloaded" if late else "quiet"


def retry_reason(outcome: SlotOutcome, measurement: Measurement) -> str | None:
    """Why to measure again: the measurement is untrusted, or only it shows a missed budget.

    A stall that is too brief to make the slot untrusted must not pass for a missed budget.
    """
    if not measurement.trusted:
        return _untrusted_reason(measurement)
    services = outcome.network.scenario.services
    for user, delays_ms in measurement.window.delays_ms.items():
        budget_ms = services[outcome.demand.user_by_id[user].service].budget_ms
        p95_ms = np.percentile([delay for delay in delays_ms if delay is not None], 95)
        expected_ms = np.percentile(measurement.expected_ms[user], 95)
        if p95_ms > max(budget_ms, expected_ms * (1 + TRUSTED_P95_ERROR)):
            return f"{user} is over its budget, but the replay is not as late"
    return None
