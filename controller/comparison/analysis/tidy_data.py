"""Results as tidy data: one observation per algorithm, seed, slot and metric.

What is undefined has no observation: the use of a tier without cores, the age at a move when
nobody moved, or any measurement of an untrusted slot. An untrusted interruption is in no mean.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple, get_args

from controller.comparison.analysis.metrics import MetricKey
from controller.placement.slots import SlotOutcome
from controller.results.delay_sources import Source
from controller.results.reading import saved_outcomes
from controller.results.records import Result, ServiceRecord, SlotRecord
from controller.results.transition_trust import count_untrusted, interruptions, transitions_checked
from controller.results.verdict import judge_run, users_over_budget
from controller.settings import DelayModel
from topologies.scenario.schema import Scenario, Tier


@dataclass(frozen=True, slots=True)
class Observation:
    """The value of one metric in one slot of one run.

    `users` counts the rejected too. `weight` is this slot's share in its run's mean.
    """

    series: str
    seed: int
    slot: int
    users: int
    key: MetricKey
    value: float
    weight: int


class _WeightedValue(NamedTuple):
    """A metric's value in a slot, or None if it is undefined there."""

    key: MetricKey
    value: float | None
    weight: int = 1


def server_tiers(*scenarios: Scenario) -> list[str]:
    """The tiers that have cores, from the edge to the cloud."""
    present = {node.tier for each in scenarios for node in each.nodes.values() if node.cores}
    return [tier for tier in get_args(Tier) if tier in present]


def to_observations(runs: Sequence[tuple[str, Result]]) -> Iterator[Observation]:
    """Every defined metric in every slot of these runs. Each comes with the name of its series."""
    # A size that only other runs use counts as 0 here, or its mean over seeds would be too high.
    sizes = sorted({i.cores for _, result in runs for s in result.slots for i in s.instances})
    for series, result in runs:
        can_prove = not DelayModel.of(result.options).is_simulated
        over_budget = Counter(slot.slot for slot, _ in judge_run(result).over_budget)
        checked = transitions_checked(result)
        for slot, outcome in zip(result.slots, saved_outcomes(result), strict=True):
            users = len(outcome.demand.users)
            for key, value, weight in (
                *_totals(slot),
                *(_proofs(slot) if can_prove else ()),
                *_servers(outcome, sizes),
                *_moves(outcome),
                *_links(outcome),
                *_measured(slot, over_budget[slot.slot], checked),
                *_simulated(slot, result.scenario),
            ):
                if value is not None:
                    yield Observation(series, result.seed, slot.slot, users, key, value, weight)


def _totals(slot: SlotRecord) -> Iterator[_WeightedValue]:
    if users := len(slot.users) + len(slot.rejected):
        yield _WeightedValue(MetricKey("admission"), len(slot.users) / users, users)
    yield _WeightedValue(MetricKey("served_users"), len(slot.users))
    yield _WeightedValue(MetricKey("rejected_users"), len(slot.rejected))
    yield _WeightedValue(MetricKey("cost"), slot.cost)
    yield _WeightedValue(MetricKey("solve_s"), slot.solve_s)
    delays_ms = defaultdict(list)
    for user in slot.users:
        delays_ms[user.service].append(user.model_ms)
    for service, values in delays_ms.items():
        yield _mean(MetricKey("model_ms", service), values)


def _proofs(slot: SlotRecord) -> Iterator[_WeightedValue]:
    yield _WeightedValue(MetricKey("optimal"), int(slot.status == "optimal"))
    yield _WeightedValue(MetricKey("gap_known"), int(slot.gap is not None))
    yield _WeightedValue(MetricKey("gap"), slot.gap)
    yield _WeightedValue(MetricKey("worst_gap"), slot.gap)


def _servers(outcome: SlotOutcome, sizes: Sequence[int]) -> Iterator[_WeightedValue]:
    scenario, plan = outcome.network.scenario, outcome.plan
    users = Counter(id_ for assignment in plan.assignments for id_ in assignment.instances)
    for tier in ("", *server_tiers(scenario)):
        nodes = {name for name, node in scenario.nodes.items() if tier in ("", node.tier)}
        instances = [instance for instance in plan.instances if instance.node in nodes]
        cores = sum(instance.cores for instance in instances)
        yield _WeightedValue(MetricKey("cores", tier), cores)
        if capacity := sum(outcome.network.cores[node] for node in nodes):
            yield _WeightedValue(MetricKey("cpu_utilization", tier), cores / capacity)
        max_users = {i.id: i.cores * scenario.services[i.service].users_per_core for i in instances}
        yield _mean(
            MetricKey("vnf_utilization", tier), [users[id_] / max_users[id_] for id_ in max_users]
        )
        yield _WeightedValue(MetricKey("instances", tier), len(instances))
        by_size = Counter(instance.cores for instance in instances)
        for size in sizes:
            yield _WeightedValue(MetricKey("instances_of_size", tier, size), by_size[size])


def _moves(outcome: SlotOutcome) -> Iterator[_WeightedValue]:
    scenario, evaluation = outcome.network.scenario, outcome.evaluation
    for tier in ("", *server_tiers(scenario)):
        moves = [m for m in evaluation.moves if tier in ("", scenario.nodes[m.source].tier)]
        yield _WeightedValue(MetricKey("moved_users", tier), len({move.user for move in moves}))
    moved = {move.user for move in evaluation.moves}
    yield _mean(
        MetricKey("age_at_move"), [a.age for a in outcome.plan.assignments if a.user in moved]
    )
    yield _WeightedValue(MetricKey("state_mbit"), evaluation.state_mbit)
    yield _WeightedValue(MetricKey("handovers"), len(evaluation.handovers))


def _links(outcome: SlotOutcome) -> Iterator[_WeightedValue]:
    yield _WeightedValue(MetricKey("link_mbps"), outcome.evaluation.link_mbps)
    load_mbps: defaultdict[str, float] = defaultdict(float)
    rate_mbps: defaultdict[str, float] = defaultdict(float)
    for hop, link in outcome.network.links.items():
        load_mbps[link.kind] += outcome.evaluation.link_load_mbps.get(hop, 0.0)
        rate_mbps[link.kind] += link.rate_mbps
    for kind, load in load_mbps.items():
        yield _WeightedValue(MetricKey("link_mbps", kind), load)
        yield _WeightedValue(MetricKey("link_utilization", kind), load / rate_mbps[kind])


def _measured(slot: SlotRecord, over_budget: int, checked: bool) -> Iterator[_WeightedValue]:
    if (emulation := slot.emulation) is None:
        return
    yield _WeightedValue(MetricKey("trusted"), int(emulation.trusted))
    if checked:
        untrusted = count_untrusted(interruptions(slot))
        yield _WeightedValue(MetricKey("untrusted_interruptions"), untrusted)
    if not emulation.trusted:
        return
    yield _WeightedValue(MetricKey("over_budget_users"), over_budget)
    for name, service in emulation.services.items():
        # The formula over just the slots that are measured, so that the two can stand side by side.
        if formulas_ms := [user.model_ms for user in slot.users if user.service == name]:
            yield _WeightedValue(MetricKey("trusted_model_ms", name), fmean(formulas_ms))
        yield from _delays("measured", name, service, len(formulas_ms))
        yield _WeightedValue(
            MetricKey("measured_over_formula", name), service.measured_over_formula
        )
        if service.frames:
            yield _WeightedValue(
                MetricKey("measured_loss", name), service.lost / service.frames, service.frames
            )
    interruptions_ms = [
        m.interruption_ms
        for m in emulation.migrations
        if m.interruption_ms is not None and m.trusted is not False
    ]
    yield _mean(MetricKey("interruption_ms"), interruptions_ms)


def _simulated(slot: SlotRecord, scenario: Scenario) -> Iterator[_WeightedValue]:
    if (simulation := slot.simulation) is None:
        return
    over_budget = len(users_over_budget(slot, scenario, "simulated"))
    yield _WeightedValue(MetricKey("simulated_over_budget_users"), over_budget)
    users = Counter(user.service for user in slot.users)
    for name, service in simulation.services.items():
        yield from _delays("simulated", name, service, users[name])
        yield _WeightedValue(
            MetricKey("simulated_over_formula", name), service.simulated_over_formula
        )
    interruptions_ms = [
        m.interruption_ms for m in simulation.migrations if m.interruption_ms is not None
    ]
    yield _mean(MetricKey("simulated_interruption_ms"), interruptions_ms)


def _delays(
    source: Source, name: str, service: ServiceRecord, users: int
) -> Iterator[_WeightedValue]:
    for figure, value, weight in (
        ("p50_ms", service.p50_ms, 1),
        ("p95_ms", service.p95_ms, 1),
        ("mean_ms", service.mean_ms, 1),
        ("p99_ms", service.p99_ms, 1),
        ("on_time", service.on_time, service.frames),
        ("satisfied_share", service.satisfied_share, users),
    ):
        if weight:
            yield _WeightedValue(MetricKey(f"{source}_{figure}", name), value, weight)


def _mean(key: MetricKey, values: Sequence[float]) -> _WeightedValue:
    return _WeightedValue(key, fmean(values) if values else None, len(values))
