"""What the slot slider shows, as data for explorer.js, map.js and cdf.js.

Users' names are never object keys: JavaScript gives keys such as `__proto__` a special meaning.
"""

import math
from collections import Counter, defaultdict
from contextlib import suppress

from controller.reporting.service_rows import service_rows
from controller.reporting.statement import format_share
from controller.results.records import DelayRecord, Result, ServiceRecord, SlotRecord, UserRecord
from controller.results.verdict import RunVerdict, Source, service_delays, sources_of, user_delays
from topologies.scenario.schema import Scenario

_MIN_STEP_DECADES = 0.02
"""Closer points would not be told apart, and would only make the page larger."""


def slot_state(slot: SlotRecord) -> str:
    if slot.emulation is None:
        return "simulation" if slot.simulation else "planned"
    return "trusted" if slot.emulation.trusted else "untrusted"


def explorer_data(result: Result, verdict: RunVerdict) -> dict[str, object]:
    """The nodes, the services and each slot's users and instances, ready for JSON."""
    scenario = result.scenario
    over = {(slot.slot, user.id) for slot, user in verdict.over_budget}
    sources = sources_of(*result.slots)
    cdfs = [[_slot_cdfs(slot, name) for slot in result.slots] for name in scenario.services]
    return {
        "sources": sources,
        "cdfs": [(service, by_slot) for service, by_slot in enumerate(cdfs) if any(by_slot)],
        "nodes": [
            {"name": name, "tier": n.tier, "cores": n.cores, "position_m": n.position_m}
            for name, n in scenario.nodes.items()
        ],
        "services": [
            {"name": name, "budget_ms": s.budget_ms, "stages": [stage.name for stage in s.chain]}
            for name, s in scenario.services.items()
        ],
        "slots": [_slot(slot, scenario, sources, over) for slot in result.slots],
    }


def _slot(
    slot: SlotRecord, scenario: Scenario, sources: list[Source], over: set[tuple[int, str]]
) -> dict[str, object]:
    node_of = {instance.id: instance.node for instance in slot.instances}
    users_of = Counter(id_ for user in slot.users for id_ in user.instances)
    index = {name: number for number, name in enumerate(scenario.services)}
    placed = defaultdict(list)
    for i in slot.instances:
        if i.service in index:  # `ctl report` lists any other among the file's problems
            placed[i.node].append((index[i.service], i.stage, i.cores, users_of[i.id]))

    # Rows and not objects, because there may be a thousand in each slot.
    def row(user: UserRecord) -> tuple[object, ...]:
        return (
            *(user.id, index[user.service], *(round(v, 1) for v in user.position_m), user.gnb),
            [node_of.get(id_, "?") for id_ in user.instances],
            round(user.model_ms, 3),
            int((slot.slot, user.id) in over),
            *(_figures(user_delays(user, source)) for source in sources),
        )

    return {
        "state": slot_state(slot),
        "distrust": slot.emulation.distrust if slot.emulation else None,
        "cost": slot.cost,
        "moved": slot.moved_users,
        "placed": [(node, sorted(instances)) for node, instances in placed.items()],
        "by_service": [list(r.values()) for r in service_rows(slot, scenario)] if sources else [],
        "users": [row(user) for user in slot.users],
        "rejected": [(u.id, index[u.service], *u.position_m, u.reason) for u in slot.rejected],
    }


def _figures(delays: DelayRecord | None) -> tuple[object, ...] | None:
    if delays is None:
        return None
    return (
        *(ms and round(ms, 3) for ms in (delays.p50_ms, delays.p95_ms, delays.p99_ms)),
        None if delays.on_time is None else format_share(delays.on_time),
        int(delays.on_time is not None and not delays.satisfied),
        delays.lost,
    )


# A slot's delay distributions by service, as data for cdf.js. The axis of shares is logarithmic in
# the tail: 90%, 99% and 99.9% are equally far apart.


def _slot_cdfs(slot: SlotRecord, service: str) -> list[dict[str, object]]:
    """A curve for each source that has the distribution of this service's delays."""
    return [
        {"source": source, "frames": pooled.frames - pooled.lost, "points": points}
        for source in sources_of(slot)
        if (pooled := service_delays(slot, source).get(service)) and (points := cdf_points(pooled))
    ]


def cdf_points(pooled: ServiceRecord) -> list[tuple[float, float]]:
    """Pairs of a delay in ms and -log10 of the share of returned frames that were slower.

    n frames say nothing of shares below 1/n, so the curve ends there, with the longest delay.
    """
    percentiles = []
    for key, delay_ms in pooled.percentiles_ms.items():
        with suppress(ValueError):  # as everywhere in the file, unknown keys are ignored
            if 0 <= (percent := float(key)) <= 100:
                percentiles.append((percent, delay_ms))
    if not percentiles or (returned := pooled.frames - pooled.lost) < 1:
        return []
    end = math.log10(returned)
    points: list[tuple[float, float]] = []
    for percent, delay_ms in sorted(percentiles):
        if percent == 100:
            points.append((delay_ms, end))
        elif (decades := math.log10(100 / (100 - percent))) < end and (
            not points or decades - points[-1][1] >= _MIN_STEP_DECADES
        ):
            points.append((delay_ms, decades))
    return [(round(delay_ms, 3), round(decades, 3)) for delay_ms, decades in points]
