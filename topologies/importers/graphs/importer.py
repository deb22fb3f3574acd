"""Turns the transport network in a graph file into a scenario, and says what that assumed."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import networkx as nx
from pydantic import ValidationError

from topologies.errors import InputError
from topologies.gc_tuning import fewer_gc_passes
from topologies.geography import Point
from topologies.importers.graphs.attribute_use import unused_notes
from topologies.importers.graphs.coordinates import find_coordinates
from topologies.importers.graphs.formats.parsed_graph import GraphElement, ParsedGraph
from topologies.importers.graphs.formats.reader import read_graph
from topologies.importers.graphs.link_delays import link_delays
from topologies.importers.graphs.link_rates import stated_rates
from topologies.importers.graphs.node_attributes import node_names, stated_cores
from topologies.importers.graphs.options import DEFAULT_CORES, TopologyOptions
from topologies.importers.graphs.tiers import assign_tiers, chosen_tiers, only_forwards
from topologies.importers.graphs.transport_graph import join_links, largest_component
from topologies.scenario.grid import grid_rows
from topologies.scenario.schema import Scenario, Tier
from topologies.scenario.validation import as_input_error
from topologies.wording import counted, listed


@fewer_gc_passes()
def import_topology(
    path: Path, options: TopologyOptions, name: str = "topology"
) -> tuple[Scenario, list[str]]:
    """The scenario and the notes on it. The first note holds the file's own counts."""
    source = read_graph(path, options.encoding)
    notes = list(source.notes)
    names = node_names(source, notes)
    elements = {names[key]: node for key, node in source.nodes.items()}
    coordinates = find_coordinates(elements, options, notes)
    notes[:0] = _file_notes(path, source, [n for n in elements if n not in coordinates.points])
    links = [replace(k, source=names[k.source], target=names[k.target]) for k in source.links]
    if len(elements) > 1 and all(link.source == link.target for link in links):
        raise InputError("no link joins two nodes", "Export the graph with its edges.", str(path))
    graph, links = largest_component(list(elements), links, notes)
    link_elements = [link.element for link in links]
    rates = stated_rates(link_elements, source.attributes, options, notes)
    delays, has_scale = link_delays(links, coordinates, options, notes)
    join_links(graph, links, rates, delays, options, notes)

    chosen = chosen_tiers(graph, elements, options)
    forwarders = {n: None for n in graph if n not in chosen and only_forwards(elements[n])}
    tiers = assign_tiers(graph, chosen, forwarders)
    gnbs = [node for node, tier in tiers.items() if tier == "edge"]
    if not gnbs:
        raise InputError("no node is left to be a gNB", "Name one with --edge.", str(path))
    # A `pos` of unknown scale is a drawing, like x and y.
    is_drawing = coordinates.named_unit == "unknown" and not (has_scale or options.xy)
    locations = {} if is_drawing else coordinates.points
    positions, area_m = _radio_area(graph, gnbs, locations, options.spacing_m)
    cores = _cores(elements, tiers, forwarders, options, notes)
    nodes = {
        n: {"tier": tier, "cores": cores[n]}
        | ({"position_m": positions[n]} if n in positions else {})
        for n, tier in tiers.items()
    }
    scenario_links = [
        {"ends": (a, b), "kind": "fronthaul" if a in positions or b in positions else "backhaul"}
        | values
        for a, b, values in graph.edges(data=True)
    ]
    workload = {
        "slots": options.slots,
        "arrivals_per_slot": options.arrivals_per_slot,
        "area_m": area_m,
    }
    try:
        scenario = Scenario.model_validate(
            {"name": name, "nodes": nodes, "links": scenario_links, "workload": workload}
        )
    except ValidationError as error:
        raise as_input_error(error, "the imported scenario") from error
    notes += _tier_notes(tiers, cores, forwarders)
    notes += unused_notes("node", [elements[n] for n in graph])
    notes += unused_notes("link", link_elements)
    notes += unused_notes("graph", [source.attributes])
    notes += [
        f"Laid the gNBs out {options.spacing_m:g} m apart (--spacing) in a radio area of "
        f"{area_m[0] / 1000:g} x {area_m[1] / 1000:g} km. Links keep their real delays.",
        f"Assumed {counted(options.arrivals_per_slot, 'arrival')} per slot (--arrivals), and the "
        "paper scenario's radio, services and prices.",
        f"The scenario has {counted(len(nodes), 'node')} "
        f"and {counted(len(scenario_links), 'link')}.",
    ]
    return scenario, notes


def _file_notes(path: Path, source: ParsedGraph, unlocated: Sequence[str]) -> list[str]:
    pairs = {frozenset((k.source, k.target)) for k in source.links if k.source != k.target}
    notes = [
        f"{path.name}: {counted(len(source.nodes), 'node')}, {counted(len(source.links), 'link')} "
        f"on {counted(len(pairs), 'pair')}, {counted(len(unlocated), 'node')} without coordinates."
    ]
    if 0 < len(unlocated) < len(source.nodes):
        notes.append(f"Without coordinates: {listed(unlocated)}.")
    if source.groups:
        notes.append(f"Dropped {counted(len(source.groups), 'group frame')} drawn around nodes.")
    return notes


def _cores(
    elements: Mapping[str, GraphElement],
    tiers: Mapping[str, Tier],
    forwarders: Collection[str],
    options: TopologyOptions,
    notes: list[str],
) -> dict[str, int]:
    """Each node's CPU cores: by its tier's option, else by the file, else by default."""
    by_tier = {"edge": options.edge_cores, "core": options.core_cores, "cloud": options.cloud_cores}
    asked = {
        n: cores
        for n, tier in tiers.items()
        if n not in forwarders and (cores := by_tier[tier]) is not None
    }
    stated = stated_cores({n: elements[n] for n in tiers if n not in asked}, options, notes)
    assumed = {
        n: 0 if n in forwarders else DEFAULT_CORES[tier]
        for n, tier in tiers.items()
        if n not in asked and n not in stated
    }
    if stated and assumed:
        notes.append(f"Assumed the cores of nodes for which the file has none: {listed(assumed)}.")
    return assumed | stated | asked


def _tier_notes(
    tiers: Mapping[str, Tier], cores: Mapping[str, int], forwarders: Collection[str]
) -> list[str]:
    notes = []
    serverless = {n: None for n in forwarders if not cores[n]}
    for tier, noun in (("cloud", "cloud"), ("core", "core node"), ("edge", "gNB")):
        if members := [n for n in tiers if tiers[n] == tier and n not in serverless]:
            least, most = min(cores[n] for n in members), max(cores[n] for n in members)
            size = (f"{least:,} to " if least < most else "") + counted(most, "CPU core")
            notes.append(
                f"{counted(len(members), noun)} (--{tier}) with {size} (--{tier}-cores): "
                f"{listed(members)}."
            )
    if serverless:
        notes.append(
            f"No server at {counted(len(serverless), 'node')} marked as external or as a junction: "
            f"{listed(serverless)}."
        )
    return notes


def _radio_area(
    graph: "nx.Graph[str]",
    gnbs: Sequence[str],
    locations: Mapping[str, Point],
    spacing_m: float,
) -> tuple[dict[str, Point], Point]:
    """The gNBs' positions on a grid, in their geographic order, and the grid's size.

    At their true distances, the cells would cover almost nothing.
    """
    known = {node: locations[node] for node in graph if node in locations}
    if known:
        for layer in list(nx.bfs_layers(graph, list(known)))[1:]:
            known |= {n: next(known[other] for other in graph[n] if other in known) for n in layer}
    else:
        known = {node: (index, index) for index, node in enumerate(nx.dfs_preorder_nodes(graph))}
    rows, area_m = grid_rows(len(gnbs), spacing_m)
    northwards = iter(sorted(gnbs, key=lambda gnb: known[gnb][1]))
    positions: dict[str, Point] = {}
    for row in rows:
        eastwards = sorted(islice(northwards, len(row)), key=lambda gnb: known[gnb][0])
        positions.update(zip(eastwards, row, strict=True))
    return positions, area_m
