"""Makes one connected graph of a file's links, with a rate and a delay for each pair of nodes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median_low

import networkx as nx

from topologies.importers.graphs.link_attributes import stated_delay, stated_rate
from topologies.importers.graphs.node_attributes import NodeLocation
from topologies.importers.graphs.options import TopologyOptions
from topologies.importers.graphs.parsed_graph import ParsedLink
from topologies.wording import counted, listed

_FIBRE_KM_PER_MS = 200
_MIN_KM = 1  # published coordinates are a city's, so its nodes seem to coincide
_FALLBACK_RATE_MBPS = 10_000.0
_FALLBACK_DELAY_MS = 1.0


def transport_graph(
    nodes: Sequence[str],
    links: Sequence[ParsedLink],
    locations: Mapping[str, NodeLocation],
    options: TopologyOptions,
    notes: list[str],
) -> "nx.Graph[str]":
    """The largest connected component, with parallel and opposite links merged."""
    graph, links = _largest_component(nodes, links, notes)
    rates = _rates(links, options, notes)
    delays = _delays(links, locations, options, notes)
    bundles: dict[frozenset[str], list[int]] = defaultdict(list)
    for index, link in enumerate(links):
        bundles[frozenset((link.source, link.target))].append(index)
    parallel, is_two_way = [], []
    for bundle in bundles.values():
        a, b = links[bundle[0]].source, links[bundle[0]].target
        directions = [
            [rates[i] for i in bundle if not links[i].directed or links[i].source == start]
            for start in (a, b)
        ]
        rate_mbps = min(sum(direction) for direction in directions if direction)
        delay_ms = max(delays[index] for index in bundle)
        graph.add_edge(a, b, rate_mbps=_rounded(rate_mbps), delay_ms=_rounded(delay_ms))
        if max(map(len, directions)) > 1:
            parallel.append(f"{a} - {b}")
        if any(links[index].directed for index in bundle):
            is_two_way.append(all(directions))
    if parallel:
        notes.append(
            f"Merged parallel links on {counted(len(parallel), 'pair')}, adding their rates and "
            f"taking the longest delay: {listed(parallel)}."
        )
    if is_two_way:
        notes.append(
            f"Made directed links full duplex on {counted(len(is_two_way), 'pair')}; the "
            f"{sum(is_two_way)} with links both ways have the slower direction's rate."
        )
    return graph


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")


def _largest_component(
    nodes: Sequence[str], links: Sequence[ParsedLink], notes: list[str]
) -> tuple["nx.Graph[str]", list[ParsedLink]]:
    if loops := [link.source for link in links if link.source == link.target]:
        notes.append(f"Dropped {counted(len(loops), 'self-loop')}, at {listed(loops)}.")
    links = [link for link in links if link.source != link.target]
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from((link.source, link.target) for link in links)
    largest = max(nx.connected_components(graph), key=len)
    kept = [link for link in links if link.source in largest]
    if dropped := [node for node in nodes if node not in largest]:
        graph.remove_nodes_from(dropped)
        notes.append(
            f"Dropped {counted(len(dropped), 'node')} and {counted(len(links) - len(kept), 'link')}"
            f" not connected to the largest part: {listed(dropped)}."
        )
    return graph, kept


def _rates(links: Sequence[ParsedLink], options: TopologyOptions, notes: list[str]) -> list[float]:
    unit = options.rate_unit and options.rate_unit.removesuffix("bps")
    readings = [stated_rate(link.element, unit) for link in links]
    stated = [reading for reading in readings if reading]
    if stated:
        notes.append(f"Took the rate of {counted(len(stated), 'link')} from the file.")
    if texts := {f"{r.text!r} as {_rounded(r.value):.10g}": None for r in stated if r.text}:
        notes.append(f"Read text as Mbit/s, a range by its upper end: {listed(texts)}.")
    if bare := sum(reading.unit_assumed for reading in stated):
        notes.append(f"Assumed Mbit/s for {counted(bare, 'rate')} without a unit (--rate-unit).")
    values = [reading.value if reading else None for reading in readings]
    given, fallback = options.default_rate_mbps, _FALLBACK_RATE_MBPS
    return _with_defaults(values, given, fallback, "Mbit/s", "a rate", "--default-rate", notes)


def _delays(
    links: Sequence[ParsedLink],
    locations: Mapping[str, NodeLocation],
    options: TopologyOptions,
    notes: list[str],
) -> list[float]:
    values: list[float | None] = []
    stated = bare = measured = short = 0
    for link in links:
        if reading := stated_delay(link.element):
            stated, bare = stated + 1, bare + reading.unit_assumed
            values.append(reading.value)
            continue
        km = link.element.number("lengthkm", "distancekm", minimum=0, maximum=1e6)
        if km is None and link.source in locations and link.target in locations:
            km = locations[link.source].distance_km(locations[link.target]) * options.detour
            if km == 0:
                km, short = _MIN_KM, short + 1
        measured += km is not None
        values.append(None if km is None else round(km / _FIBRE_KM_PER_MS, 6))
    if stated:
        notes.append(f"Took the delay of {counted(stated, 'link')} from the file.")
    if bare:
        notes.append(f"Assumed milliseconds for {counted(bare, 'delay')} without a unit.")
    if measured:
        notes.append(
            f"Took the delay of {counted(measured, 'link')} from distance, at {_FIBRE_KM_PER_MS} "
            f"km per ms in fibre that is {options.detour:g} x the direct line (--detour)."
        )
    if short:
        notes.append(
            f"Assumed {_MIN_KM} km for {counted(short, 'link')} whose ends have the same "
            "coordinates."
        )
    given, fallback = options.default_delay_ms, _FALLBACK_DELAY_MS
    return _with_defaults(values, given, fallback, "ms", "a length", "--default-delay", notes)


def _with_defaults(
    values: Sequence[float | None],
    given: float | None,
    fallback: float,
    unit: str,
    lacking: str,
    option: str,
    notes: list[str],
) -> list[float]:
    """`values` with each None replaced by `given`, or the others' median, or `fallback`."""
    known = [value for value in values if value is not None]
    if given is not None:
        default, why = given, "as asked"
    elif known:
        default, why = median_low(known), "the median of the others"
    else:
        default, why = fallback, "as no link has one"
    if missing := len(values) - len(known):
        notes.append(
            f"Assumed {_rounded(default):.10g} {unit} for {counted(missing, 'link')} without "
            f"{lacking}, {why} ({option})."
        )
    return [default if value is None else value for value in values]
