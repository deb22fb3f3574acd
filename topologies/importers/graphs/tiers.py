"""Decides which of a transport network's nodes are clouds, core nodes and gNBs."""

from collections.abc import Collection, Mapping
from typing import get_args

import networkx as nx

from topologies.errors import InputError, suggest
from topologies.importers.graphs.closeness import most_central
from topologies.importers.graphs.formats.parsed_graph import GraphElement
from topologies.importers.graphs.options import TopologyOptions
from topologies.scenario.schema import Tier

_TIERS: tuple[Tier, ...] = get_args(Tier)
_CLOUD_CANDIDATES = 20  # each costs a search of the whole graph
_NODES_PER_CORE_NODE = 5


def only_forwards(node: GraphElement) -> bool:
    """Whether the Topology Zoo marks it as another operator's node, or as a junction of lines."""
    external, junction = node.text("internal") == "0", node.text("hyperedge") == "1"
    return external or junction


def chosen_tiers(
    kept: Collection[str], elements: Mapping[str, GraphElement], options: TopologyOptions
) -> dict[str, Tier]:
    """The tiers that the options give, or else the file's `tier` attributes."""
    asked: dict[str, Tier] = {}
    for tier in _TIERS:
        for name in getattr(options, tier):
            if name not in kept:
                dropped = f"{name!r} is not connected to the largest part"
                cause = dropped if name in elements else f"unknown node {name!r}"
                raise InputError(cause, suggest(name, kept), place=f"--{tier}")
            if asked.setdefault(name, tier) != tier:
                cause = f"{name!r} is also given to --{asked[name]}"
                raise InputError(cause, "Give each node one tier.", place=f"--{tier}")
    stated: dict[str, Tier] = {}
    for name in kept:
        if name not in asked and (text := elements[name].text("tier")) is not None:
            matches = [tier for tier in _TIERS if tier == text.lower()]
            if not matches:
                fix = f"{suggest(text, _TIERS)} If it means something else, rename the attribute."
                raise elements[name].error(f"unknown tier {text!r:.60}", fix)
            stated[name] = matches[0]
    return stated | asked


def assign_tiers(
    graph: "nx.Graph[str]", chosen: Mapping[str, Tier], forwarders: Collection[str]
) -> dict[str, Tier]:
    """Every node's tier: the cloud by closeness centrality, the core nodes by degree.

    This rule fills only the tiers that `chosen` leaves empty. Ties go to the file's order.
    """
    tiers: dict[str, Tier] = dict.fromkeys(forwarders, "core")
    tiers.update(chosen)
    filled = set(chosen.values())
    free = sorted((node for node in graph if node not in tiers), key=lambda n: -len(graph[n]))
    kept_for_gnb = 0 if "edge" in filled else 1
    if "cloud" not in filled and len(free) > kept_for_gnb:
        cloud = most_central(graph, free[:_CLOUD_CANDIDATES])
        tiers[cloud] = "cloud"
        free.remove(cloud)
    if "edge" in filled:
        cores = len(free)
    elif "core" in filled:
        cores = 0
    else:
        cores = min(round((len(graph) - len(forwarders)) / _NODES_PER_CORE_NODE), len(free) - 1)
    for rank, node in enumerate(free):
        tiers[node] = "core" if rank < cores else "edge"
    return {node: tiers[node] for node in graph}
