"""Makes one connected graph of a file's links, with a rate and a delay for each pair of nodes."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median_low

import networkx as nx

from topologies.importers.graphs.formats.parsed_graph import ParsedLink
from topologies.importers.graphs.options import TopologyOptions
from topologies.wording import counted, listed

_FALLBACK_RATE_MBPS = 10_000.0
_FALLBACK_DELAY_MS = 1.0


def join_links(
    graph: "nx.Graph[str]",
    links: Sequence[ParsedLink],
    known_rates: Sequence[float | None],
    known_delays: Sequence[float | None],
    options: TopologyOptions,
    notes: list[str],
) -> None:
    """Gives each edge of `graph` a rate and a delay, with parallel and opposite links merged."""
    given, fallback = options.default_rate_mbps, _FALLBACK_RATE_MBPS
    rates = _with_defaults(
        known_rates, given, fallback, "Mbit/s", "a rate", "--default-rate", notes
    )
    given, fallback = options.default_delay_ms, _FALLBACK_DELAY_MS
    delays = _with_defaults(
        known_delays, given, fallback, "ms", "a length", "--default-delay", notes
    )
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


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")


def largest_component(
    nodes: Sequence[str], links: Sequence[ParsedLink], notes: list[str]
) -> tuple["nx.Graph[str]", list[ParsedLink]]:
    """The largest connected component, and its links without self-loops."""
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
