"""Results as tidy data: one observation per algorithm, seed, slot and metric.

What is undefined has no observation: the use of a tier without cores, the age at a move when
nobody moved, or any measurement of an untrusted slot.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple, get_args

from controller.comparison.analysis.metrics import Key
from controller.results.reading import saved_outcomes
from controller.results.records import Result, SlotRecord
from controller.results.verdict import judge_run
from controller.slots import SlotOutcome
from topologies.scenario.schema import Scenario, Tier


@dataclass(frozen=True, slots=True)
class Observation:
    """`users` counts the rejected too. `weight` is this slot's share in its run's mean."""

    algorithm: str
    seed: int
    slot: int
    users: int
    key: Key
    value: float
    weight: int


class _Value(NamedTuple):
    key: Key
    value: float | None
    weight: int = 1


def server_tiers(scenario: Scenario) -> list[str]:
    present = {node.tier for node in scenario.nodes.values() if node.cores}
    return [tier for tier in get_args(Tier) if tier in present]


def observe(results: Sequence[Result]) -> Iterator[Observation]:
    # A size that only other runs use counts as 0 here, or its mean over seeds would be too high.
    sizes = sorted({i.cores for result in results for s in result.slots for i in s.instances})
    for result in results:
        late = Counter(slot.slot for slot, _ in judge_run(result).over_budget)
        for slot, outcome in zip(result.slots, saved_outcomes(result), strict=True):
            users = len(outcome.demand.users)
            for key, value, weight in (
                *_totals(slot),
                *_servers(outcome, sizes),
                *_moves(outcome),
                *_links(outcome),
                *_measured(slot, late[slot.slot]),
            ):
                if value is not None:
                    run = result.algorithm, result.seed
                    yield Observation(*run, slot.slot, users, key, value, weight)


def _totals(slot: SlotRecord) -> Iterator[_Value]:
    if users := len(slot.users) + len(slot.rejected):
        yield _Value(Key("admission"), len(slot.users) / users, users)
    yield _Value(Key("served_users"), len(slot.users))
    yield _Value(Key("rejected_users"), len(slot.rejected))
    yield _Value(Key("cost"), slot.cost)
    yield _Value(Key("solve_s"), slot.solve_s)
    yield _Value(Key("optimal"), int(slot.status == "optimal"))
    yield _Value(Key("gap_known"), int(slot.gap is not None))
    yield _Value(Key("gap"), slot.gap)
    yield _Value(Key("worst_gap"), slot.gap)
    delays_ms = defaultdict(list)
    for user in slot.users:
        delays_ms[user.service].append(user.model_ms)
    for service, values in delays_ms.items():
        yield _mean(Key("model_ms", service), values)


def _servers(outcome: SlotOutcome, sizes: Sequence[int]) -> Iterator[_Value]:
    scenario, plan = outcome.network.scenario, outcome.plan
    users = Counter(id_ for assignment in plan.assignments for id_ in assignment.instances)
    for tier in ("", *server_tiers(scenario)):
        nodes = {name for name, node in scenario.nodes.items() if tier in ("", node.tier)}
        instances = [instance for instance in plan.instances if instance.node in nodes]
        cores = sum(instance.cores for instance in instances)
        yield _Value(Key("cores", tier), cores)
        if capacity := sum(outcome.network.cores[node] for node in nodes):
            yield _Value(Key("cpu_utilization", tier), cores / capacity)
        seats = {i.id: i.cores * scenario.services[i.service].users_per_core for i in instances}
        yield _mean(Key("vnf_utilization", tier), [users[id_] / seats[id_] for id_ in seats])
        yield _Value(Key("instances", tier), len(instances))
        by_size = Counter(instance.cores for instance in instances)
        for size in sizes:
            yield _Value(Key("instances_of_size", tier, size), by_size[size])


def _moves(outcome: SlotOutcome) -> Iterator[_Value]:
    scenario, evaluation = outcome.network.scenario, outcome.evaluation
    for tier in ("", *server_tiers(scenario)):
        moves = [m for m in evaluation.moves if tier in ("", scenario.nodes[m.source].tier)]
        yield _Value(Key("moved_users", tier), len({move.user for move in moves}))
    moved = {move.user for move in evaluation.moves}
    yield _mean(Key("age_at_move"), [a.age for a in outcome.plan.assignments if a.user in moved])
    yield _Value(Key("state_mbit"), evaluation.state_mbit)
    yield _Value(Key("handovers"), len(evaluation.handovers))


def _links(outcome: SlotOutcome) -> Iterator[_Value]:
    yield _Value(Key("link_mbps"), outcome.evaluation.link_mbps)
    load_mbps: defaultdict[str, float] = defaultdict(float)
    rate_mbps: defaultdict[str, float] = defaultdict(float)
    for hop, link in outcome.network.links.items():
        load_mbps[link.kind] += outcome.evaluation.link_load_mbps.get(hop, 0.0)
        rate_mbps[link.kind] += link.rate_mbps
    for kind, load in load_mbps.items():
        yield _Value(Key("link_mbps", kind), load)
        yield _Value(Key("link_utilization", kind), load / rate_mbps[kind])


def _measured(slot: SlotRecord, over_budget: int) -> Iterator[_Value]:
    if (emulation := slot.emulation) is None:
        return
    yield _Value(Key("trusted"), int(emulation.trusted))
    if not emulation.trusted:
        return
    yield _Value(Key("over_budget_users"), over_budget)
    for name, service in emulation.services.items():
        # The formula over just the slots that are measured, so that the two can stand side by side.
        if formulas_ms := [user.model_ms for user in slot.users if user.service == name]:
            yield _Value(Key("trusted_model_ms", name), fmean(formulas_ms))
        yield _Value(Key("measured_p50_ms", name), service.p50_ms)
        yield _Value(Key("measured_p95_ms", name), service.p95_ms)
        yield _Value(Key("measured_over_formula", name), service.measured_over_formula)
        if service.frames:
            yield _Value(Key("measured_loss", name), service.lost / service.frames, service.frames)
    pauses_ms = [m.interruption_ms for m in emulation.migrations if m.interruption_ms is not None]
    yield _mean(Key("interruption_ms"), pauses_ms)


def _mean(key: Key, values: Sequence[float]) -> _Value:
    return _Value(key, fmean(values) if values else None, len(values))
