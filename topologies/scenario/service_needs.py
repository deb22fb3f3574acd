"""Finds the services that a network cannot give even to one user, and the values that decide it.

These are necessary conditions only. They often fail through a default, such as `compute.clock_ghz`.
"""

from collections.abc import Iterator

import networkx as nx

from topologies.scenario.schema import Scenario
from topologies.wording import counted, listed


def unmet_needs(scenario: Scenario) -> Iterator[str]:
    """A sentence for each such service."""
    cores = [node.cores for node in scenario.nodes.values()]
    total, largest = sum(cores), min(max(cores), scenario.compute.max_cores_per_instance)
    if not total:
        yield "nodes: no node has cores, so no user can be served."
        return
    links_ms = _least_round_trip_ms(scenario)
    notes = []
    for name, service in scenario.services.items():
        if len(service.chain) > total:
            cause = f"each of its {len(service.chain)} stages needs a core, and there are {total}"
        else:
            cause = _speed_cause(scenario, name, largest, links_ms)
        if cause:
            notes.append(f"services.{name}: no user can be served, since {cause}.")
    yield from notes
    stages = sum(len(service.chain) for service in scenario.services.values())
    if "services" not in scenario.model_fields_set and scenario.workload.has_arrivals:
        default = (
            f"The scenario has no `services`, so it has the paper's: {listed(scenario.services)}."
        )
        if stages > total:
            yield f"{default} Together they need {stages} cores, and the network has {total}."
        elif notes:
            yield default


def _speed_cause(scenario: Scenario, name: str, cores: int, links_ms: float) -> str:
    """Why the service is too slow, even with `cores` for each stage; empty if it may not be."""
    service, clock_ghz = scenario.services[name], scenario.compute.clock_ghz
    instance = f"{counted(cores, 'core')} of {clock_ghz:g} GHz"
    keys = "compute.clock_ghz and compute.max_cores_per_instance"
    loads = [
        rate_mbps * stage.cycles_per_bit / (cores * clock_ghz * 1000)
        for stage, rate_mbps in zip(service.chain, service.leg_rates_mbps, strict=False)
    ]
    if (load := max(loads)) > 1.001:
        stage = service.chain[loads.index(load)].name
        return f"one user needs {load:.3g} times the {instance} that {stage!r} can have. See {keys}"
    frame_ms, air_ms = scenario.frame_ms_of(name), 2 * scenario.radio.tti_ms
    stages_ms = frame_ms * sum(loads)
    if air_ms + links_ms + stages_ms > service.budget_ms * 1.001:
        return (
            f"its budget_ms is {service.budget_ms:g}, and a frame takes at least {air_ms:.3g} ms "
            f"over the air (radio.tti_ms), {links_ms:.3g} ms to a server and back, and "
            f"{stages_ms:.3g} ms in its stages (frame_ms {frame_ms:g}, on {instance})"
        )
    return ""


def _least_round_trip_ms(scenario: Scenario) -> float:
    """The least propagation delay from any gNB to a server and back."""
    gnbs = {name for name, node in scenario.nodes.items() if node.tier == "edge"}
    has_new_delays = any(event.delay_ms is not None for event in scenario.events)
    if has_new_delays or any(scenario.nodes[gnb].cores for gnb in gnbs):
        return 0
    graph: nx.Graph[str] = nx.Graph()
    graph.add_weighted_edges_from((*link.ends, link.delay_ms) for link in scenario.links)
    delays_ms = nx.multi_source_dijkstra_path_length(graph, gnbs)
    return float(2 * min(ms for name, ms in delays_ms.items() if scenario.nodes[name].cores))
