"""Translates a slot's plan into the specification that the simulator and the emulator run."""

from dataclasses import replace
from itertools import pairwise
from random import Random

from controller.placement.formulas import instance_capacity_mbps
from controller.placement.plan import Assignment, Instance, Plan
from controller.placement.slots import SlotOutcome
from emulation.model.spec import (
    Deployment,
    FlowSpec,
    InstanceSpec,
    LinkSpec,
    NodeSpec,
    StageSpec,
    Topology,
    TraceSpec,
    TrafficSpec,
)
from topologies.errors import InputError
from topologies.network import Network
from topologies.scenario.schema import Scenario
from topologies.scenario.services import Service

BYTES_PER_MBIT = 125_000


def topology_spec(network: Network) -> Topology:
    scenario, down = network.scenario, network.servers_down
    nodes = (NodeSpec(name, node.cores, name not in down) for name, node in scenario.nodes.items())
    links = (network.links.get(link.ends, link) for link in scenario.links)
    return Topology(
        tuple(nodes),
        tuple(LinkSpec(k.ends, k.rate_mbps, k.delay_ms, k.ends in network.links) for k in links),
    )


def deployment_spec(
    outcome: SlotOutcome, previous: Plan, seed: int | str, aligned: bool = False
) -> Deployment:
    """A user's phase follows from the seed, or is 0 if `aligned`. Each slot draws new frames."""
    scenario, users = outcome.network.scenario, outcome.demand.user_by_id
    by_service = {service: traffic_spec(scenario, service) for service in scenario.services}

    def traffic(user: str) -> TrafficSpec:
        phase = 0.0 if aligned else Random(f"{seed}/{user}").random()
        stream = f"{seed}/{outcome.demand.slot}/frames/{user}"
        return replace(by_service[users[user].service], phase=phase, seed=stream)

    plan = outcome.plan
    flows = tuple(_flow(outcome, previous, each, traffic(each.user)) for each in plan.assignments)
    return Deployment(
        topology_spec(outcome.network),
        min((flow.traffic.frame_ms for flow in flows), default=scenario.frame_ms),
        tuple(_instance(scenario, instance) for instance in plan.instances),
        flows,
    )


def process_id(instance: Instance) -> str:
    """The id of an instance's process.

    A user's algorithm may reuse an instance id for another stage or node, so the id alone is not
    enough.
    """
    return repr((instance.id, instance.service, instance.stage, instance.node))


def _instance(scenario: Scenario, instance: Instance) -> InstanceSpec:
    core_mbps = instance_capacity_mbps(scenario, instance.service, instance.stage, 1)
    core_ms_per_byte = 1000 / (core_mbps * BYTES_PER_MBIT)
    ratio = scenario.services[instance.service].chain[instance.stage].output_ratio
    return InstanceSpec(
        process_id(instance), instance.node, instance.cores, core_ms_per_byte, ratio
    )


def traffic_spec(scenario: Scenario, name: str) -> TrafficSpec:
    service, frame_ms = scenario.services[name], scenario.frame_ms_of(name)
    if service.traffic.pattern == "trace":
        return _trace_traffic(service, name)
    frame_bytes = max(round(service.rate_mbps * frame_ms / 1000 * BYTES_PER_MBIT), 1)
    return TrafficSpec(frame_ms, frame_bytes, **service.traffic.model_dump())


def _trace_traffic(service: Service, name: str) -> TrafficSpec:
    frames = service.traffic.frames
    if frames is None:
        fix = "Get the scenario from load_scenario, which reads it."
        raise InputError("the trace's file was not read", fix, place=f"services.{name}.traffic")
    sizes = frames.bytes
    if service.traffic.scale_to_rate:
        scale = service.rate_mbps / frames.rate_mbps
        sizes = tuple(round(size * scale) or 1 for size in sizes)
    trace = TraceSpec(frames.times_ms, sizes, frames.loop_ms)
    mean_ms, mean_bytes = frames.loop_ms / len(sizes), round(sum(sizes) / len(sizes))
    return TrafficSpec(mean_ms, mean_bytes, "trace", trace=trace)


def _flow(outcome: SlotOutcome, previous: Plan, user: Assignment, traffic: TrafficSpec) -> FlowSpec:
    network, plan = outcome.network, outcome.plan
    scenario = network.scenario
    rate_mbps = scenario.services[outcome.demand.user_by_id[user.user].service].rate_mbps
    state_bytes = round(scenario.state_fraction * rate_mbps * user.age * BYTES_PER_MBIT)
    nodes = plan.stage_nodes(user)
    before = previous.assignment_by_user.get(user.user)
    sources = {
        stage: source
        for stage, source in enumerate(previous.stage_nodes(before) if before else ())
        if network.state_survives(source, nodes[stage])
    }
    stages = tuple(
        StageSpec(
            process_id(plan.instance_by_id[id_]),
            state_bytes,
            network.path(sources[stage], nodes[stage]) if stage in sources else None,
        )
        for stage, id_ in enumerate(user.instances)
    )
    legs = (network.path(*ends) for ends in pairwise((user.gnb, *nodes, user.gnb)))
    return FlowSpec(
        user=user.user,
        traffic=traffic,
        air_ms=outcome.evaluation.users[user.user].air_ms / 2,
        stages=stages,
        legs=tuple(leg for leg in legs if leg),  # the checker has seen that each has a path
    )
