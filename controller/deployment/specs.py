"""Translates a slot's plan into the emulator's specification."""

from itertools import pairwise
from random import Random

from controller.placement.formulas import instance_capacity_mbps
from controller.placement.plan import Assignment, Instance, Plan
from controller.slots import SlotOutcome
from emulation.spec import (
    Deployment,
    FlowSpec,
    InstanceSpec,
    LinkSpec,
    NodeSpec,
    StageSpec,
    Topology,
)
from topologies.network import Network
from topologies.scenario.schema import Scenario

BYTES_PER_MBIT = 125_000


def topology_spec(network: Network) -> Topology:
    scenario, down = network.scenario, network.servers_down
    nodes = (NodeSpec(name, node.cores, name not in down) for name, node in scenario.nodes.items())
    links = (network.links.get(link.ends, link) for link in scenario.links)
    return Topology(
        tuple(nodes),
        tuple(LinkSpec(k.ends, k.rate_mbps, k.delay_ms, k.ends in network.links) for k in links),
    )


def deployment_spec(outcome: SlotOutcome, previous: Plan, phase_seed: int | None) -> Deployment:
    """Without a `phase_seed`, all users send at the same instant."""
    scenario = outcome.network.scenario
    return Deployment(
        topology_spec(outcome.network),
        scenario.frame_ms,
        tuple(_instance(scenario, instance) for instance in outcome.plan.instances),
        tuple(_flow(outcome, previous, user, phase_seed) for user in outcome.plan.assignments),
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
    return InstanceSpec(process_id(instance), instance.node, instance.cores, core_ms_per_byte)


def _flow(outcome: SlotOutcome, previous: Plan, user: Assignment, seed: int | None) -> FlowSpec:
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
        frame_bytes=max(round(rate_mbps * scenario.frame_ms / 1000 * BYTES_PER_MBIT), 1),
        phase_ms=0 if seed is None else Random(f"{seed}/{user.user}").random() * scenario.frame_ms,
        air_ms=outcome.evaluation.users[user.user].air_ms / 2,
        stages=stages,
        legs=tuple(leg for leg in legs if leg),  # the checker has seen that each has a path
    )
