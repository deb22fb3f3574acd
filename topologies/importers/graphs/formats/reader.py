"""Opens a graph file, tells its format by its content, and checks that it holds a graph."""

import re
from pathlib import Path

from topologies.errors import InputError, suggest
from topologies.formats.encoding import open_bytes, read_text
from topologies.formats.limits import MAX_MEGABYTES
from topologies.importers.graphs.formats.gml import GML
from topologies.importers.graphs.formats.graphml import GRAPHML
from topologies.importers.graphs.formats.node_link import NODE_LINK
from topologies.importers.graphs.formats.parsed_graph import ParsedGraph
from topologies.importers.graphs.formats.sndlib import SNDLIB_NATIVE, SNDLIB_XML

# The first that recognises a file reads it.
_FORMATS = (SNDLIB_XML, SNDLIB_NATIVE, NODE_LINK, GRAPHML, GML)
_DECLARATION = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


def read_graph(path: Path, encoding: str | None = None) -> ParsedGraph:
    file = str(path)
    text = read_text(path, MAX_MEGABYTES, encoding or _declared_code_page(path)).lstrip("\ufeff")
    if not text.strip():
        raise InputError("the file is empty", "Download or export it again.", file)
    found = next((known for known in _FORMATS if known.recognises(text)), None)
    if found is None:
        names = ", ".join(sorted(known.name for known in _FORMATS))
        fix = "Export the graph in one of them. For a table of sites, use `ctl import sites`."
        start = text.lstrip()[:40].partition("\n")[0]
        cause = f"it starts with {start!r}, which fits none of the graph formats ({names})"
        raise InputError(cause, fix, file)
    graph = found.read(text, file)
    linked = {end for link in graph.links for end in (link.source, link.target)}
    graph.groups -= linked
    graph.nodes = {key: node for key, node in graph.nodes.items() if key not in graph.groups}
    if not graph.nodes:
        raise InputError("the graph has no nodes", "Check that this is the right file.", file)
    for link in graph.links:
        for end in (link.source, link.target):
            if end not in graph.nodes:
                cause = f"this link ends at the unknown node id {end!r:.60}"
                raise link.element.error(cause, suggest(end, graph.nodes))
    return graph


def _declared_code_page(path: Path) -> str | None:
    """The encoding that the XML declares, unless it is Unicode.

    Editors re-save XML without changing its declaration, so the bytes decide for Unicode.
    """
    if not path.is_file():
        return None  # a pipe can be read only once
    with open_bytes(path) as stream:
        found = _DECLARATION.match(stream.read(1024))
    name = found[1].decode() if found else None
    return None if name is None or name.lower().startswith("utf") else name
