"""The one place where a plan's loads, routes, delays, moves and cost are computed."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from controller.placement.formulas import (
    LegHops,
    drain_ms,
    instance_capacity_mbps,
    leg_hops,
    leg_loads,
)
from controller.placement.plan import Assignment, Plan
from topologies.network import Hop, Network
from topologies.radio.coverage import air_delay_ms
from topologies.workload import Demand


@dataclass(frozen=True, slots=True)
class UserFigures:
    """One served user's route, PRBs and modelled delay."""

    route: tuple[str, ...]
    prbs: int
    """0 if its gNB does not cover it."""
    air_ms: float
    """The round trip over the air, which is part of `model_ms`."""
    model_ms: float


@dataclass(frozen=True, slots=True)
class StageMove:
    """A migration: one stage of a user's chain runs on another node than in the slot before."""

    user: str
    stage: int
    source: str
    target: str
    state_mbit: float
    state_lost: bool
    """True if the old server is down or cut off, so that nothing is transferred."""


@dataclass(frozen=True, slots=True)
class Handover:
    """A user is attached to another gNB than in the slot before."""

    user: str
    source: str
    target: str


@dataclass(frozen=True)
class Evaluation:
    """Everything that follows from a plan: loads, delays, moves and cost.

    The mappings leave out links, nodes and instances that carry nothing.
    """

    users: Mapping[str, UserFigures]
    link_load_mbps: Mapping[Hop, float]
    instance_load_mbps: Mapping[str, float]
    node_cores: Mapping[str, int]
    gnb_prbs: Mapping[str, int]
    moves: tuple[StageMove, ...]
    handovers: tuple[Handover, ...]
    link_mbps: float
    state_mbit: float
    cost: float

    @property
    def moved_users(self) -> int:
        return len({move.user for move in self.moves})


def evaluate(network: Network, demand: Demand, plan: Plan, previous: Plan) -> Evaluation:
    """Evaluates a well-formed plan. For a plan that may be malformed, use `checker.check`."""
    scenario = network.scenario
    routes, legs = _routes(network, plan), leg_loads(scenario)
    link_load_mbps: defaultdict[Hop, float] = defaultdict(float)
    instance_load_mbps: defaultdict[str, float] = defaultdict(float)
    link_burst_mbps: defaultdict[Hop, float] = defaultdict(float)
    for assignment in plan.assignments:
        loads = legs[demand.user_by_id[assignment.user].service]
        for hop, leg in routes[assignment.user].hops:
            link_load_mbps[hop] += loads.rates_mbps[leg]
            link_burst_mbps[hop] += loads.bursts_mbps[leg]
        for stage, id_ in enumerate(assignment.instances):
            instance_load_mbps[id_] += loads.rates_mbps[stage]

    hop_ms = {hop: _hop_ms(network, hop, burst) for hop, burst in link_burst_mbps.items()}
    stage_ms = {
        i.id: drain_ms(
            scenario.frame_ms_of(i.service),
            instance_load_mbps.get(i.id, 0.0),
            instance_capacity_mbps(scenario, i.service, i.stage, i.cores),
        )
        for i in plan.instances
    }
    users: dict[str, UserFigures] = {}
    gnb_prbs: Counter[str] = Counter()
    for assignment in plan.assignments:
        route, hops = routes[assignment.user]
        prbs, air_ms = _air(network, demand, assignment)
        links_ms = sum(hop_ms[hop] for hop, _ in hops)
        stages_ms = sum(stage_ms[id_] for id_ in assignment.instances)
        model_ms = air_ms + links_ms + stages_ms  # equation 21
        users[assignment.user] = UserFigures(route, prbs, air_ms, model_ms)
        gnb_prbs[assignment.gnb] += prbs

    node_cores: Counter[str] = Counter()
    for instance in plan.instances:
        node_cores[instance.node] += instance.cores
    moves = tuple(_moves(network, demand, plan, previous))
    link_mbps = math.fsum(link_load_mbps.values())  # equation 5
    state_mbit = math.fsum(move.state_mbit for move in moves)
    prices = scenario.costs
    cost = (  # equation 4
        sum(n * prices.cpu_core.of(scenario.nodes[node].tier) for node, n in node_cores.items())
        + link_mbps * prices.link_mbps
        + gnb_prbs.total() * prices.prb
        + state_mbit * prices.state_mbit
    )
    return Evaluation(
        users=users,
        link_load_mbps=dict(link_load_mbps),
        instance_load_mbps=dict(instance_load_mbps),
        node_cores=dict(node_cores),
        gnb_prbs=dict(gnb_prbs),
        moves=moves,
        handovers=tuple(_handovers(plan, previous)),
        link_mbps=link_mbps,
        state_mbit=state_mbit,
        cost=cost,
    )


class _RoundTrip(NamedTuple):
    nodes: tuple[str, ...]
    hops: LegHops


def _routes(network: Network, plan: Plan) -> dict[str, _RoundTrip]:
    """Each served user's round trip. Users with the same stops share one."""
    routes = {}
    by_stops: dict[tuple[str, tuple[str, ...]], _RoundTrip] = {}
    for assignment in plan.assignments:
        stops = assignment.gnb, plan.stage_nodes(assignment)
        if stops not in by_stops:
            if (hops := leg_hops(network, *stops)) is None:
                raise ValueError(f"no route joins the gNB and the instances of {assignment.user}")
            by_stops[stops] = _RoundTrip((assignment.gnb, *[hop[1] for hop, _ in hops]), hops)
        routes[assignment.user] = by_stops[stops]
    return routes


def _hop_ms(network: Network, hop: Hop, burst_mbps: float) -> float:
    link = network.links[hop]
    return link.delay_ms + drain_ms(network.scenario.frame_ms, burst_mbps, link.rate_mbps)


def _air(network: Network, demand: Demand, assignment: Assignment) -> tuple[int, float]:
    for cell in network.coverage(demand)[assignment.user]:
        if cell.gnb == assignment.gnb:
            return cell.prbs, cell.air_ms
    site_m = network.scenario.nodes[assignment.gnb].position_m
    if site_m is None:
        raise ValueError(f"{assignment.gnb} is not a gNB")
    distance_m = math.dist(site_m, demand.user_by_id[assignment.user].position_m)
    return 0, air_delay_ms(network.scenario.radio, distance_m)


def _moves(network: Network, demand: Demand, plan: Plan, previous: Plan) -> Iterator[StageMove]:
    """Equation 15: a stage moves when its node differs from the slot before."""
    scenario = network.scenario
    for now in plan.assignments:
        before = previous.assignment_by_user.get(now.user)
        if before is None:
            continue
        rate_mbps = scenario.services[demand.user_by_id[now.user].service].rate_mbps
        state_mbit = scenario.state_fraction * rate_mbps * now.age
        # A saved previous plan may be broken; its own slot's check reports that.
        for stage, (old_id, new_id) in enumerate(
            zip(before.instances, now.instances, strict=False)
        ):
            old, new = previous.instance_by_id.get(old_id), plan.instance_by_id[new_id]
            if old is not None and old.node != new.node:
                lost = old.node in network.cores and not network.state_survives(old.node, new.node)
                yield StageMove(
                    now.user, stage, old.node, new.node, 0.0 if lost else state_mbit, lost
                )


def _handovers(plan: Plan, previous: Plan) -> Iterator[Handover]:
    for now in plan.assignments:
        before = previous.assignment_by_user.get(now.user)
        if before is not None and before.gnb != now.gnb:
            yield Handover(now.user, before.gnb, now.gnb)
