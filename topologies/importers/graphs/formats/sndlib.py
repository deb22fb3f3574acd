"""What SNDlib's two formats share: a link's capacities, and whether links are directed.

No maintained Python library reads either format, so both are parsed here.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from topologies.importers.graphs.formats.parsed_graph import GraphElement, ParsedGraph


def add_capacities(link: GraphElement, installed: str | None, modules: Sequence[str]) -> None:
    """Adds the pre-installed capacity, unless it is 0, and those of the modules for sale."""
    if installed and link.parse_number("the pre-installed capacity", installed):
        link.add("pre_installed_capacity", installed)
    sizes = {link.parse_number("a module's capacity", text): text for text in modules}
    sizes.pop(0, None)
    if sizes:
        link.add("largest_module", sizes[max(sizes)])
        link.add("smallest_module", sizes[min(sizes)])


def direct_opposite_links(graph: ParsedGraph) -> None:
    """Makes the links directed if each has an opposite one, so that their rates are not added.

    SNDlib says whether they are in a separate model file.
    """
    arcs = Counter((link.source, link.target) for link in graph.links)
    if arcs and all(arcs[target, source] == count for (source, target), count in arcs.items()):
        graph.links = [replace(link, directed=True) for link in graph.links]
        graph.notes.append("Assumed that the links are directed, as each has an opposite one.")
