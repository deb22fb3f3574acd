"""Parses GML (Graph Modelling Language).

Published files have repeated labels and undeclared parallel links, so `networkx.read_gml` is not
used: in version 3.6.1 it rejects the Topology Zoo's Uninett2011.gml, also with `label="id"`.
"""

import html
import re
from collections.abc import Iterator

from topologies.importers.graphs.parsed_graph import GraphElement, ParsedGraph, check_depth

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,32};")
_SYNTAX = "GML is `key value` pairs, with text in double quotes and lists in [ ]."


def read_gml(text: str, file: str) -> ParsedGraph:
    graph, tokens = ParsedGraph(), _tokens(text, file)
    opened = [("", GraphElement(file, 1))]
    header: GraphElement | None = None
    for key, line in tokens:
        if key == "]" and len(opened) > 1:
            kind, element = opened.pop()
            if len(opened) == 2 and opened[1][0] == "graph":
                _add(graph, kind, element)
            continue
        here = GraphElement(file, line)
        if not _KEY.fullmatch(key):
            raise here.error(f"{key!r:.60} stands where a GML key should", _SYNTAX)
        value, _ = next(tokens, ("]", line))
        if value == "]":
            raise here.error(f"{key!r:.60} has no value", _SYNTAX)
        if value == "[":
            check_depth(len(opened), here)
            if len(opened) == 1 and key.lower() == "graph":
                if header is not None:
                    raise here.error("a second graph starts here", "Keep one graph a file.")
                header = here
            opened.append((key.lower(), here))
        else:
            opened[-1][1].add(key, _ENTITY.sub(lambda m: html.unescape(m[0]), value.strip('"')))
    if len(opened) > 1:
        kind, element = opened[-1]
        raise element.error(f"`{kind:.60} [` is never closed", "Check that the file is whole.")
    if header is not None and header.text("directed") == "1":
        links, graph.links = graph.links, []
        for link in links:
            graph.add_link(link.source, link.target, True, link.element)
    return graph


def _add(graph: ParsedGraph, kind: str, element: GraphElement) -> None:
    if kind == "node":
        node_id = graph.add_node(element.text("id"), element)
        if element.text("isgroup") == "1":
            graph.groups.add(node_id)
    elif kind == "edge":
        graph.add_link(element.text("source"), element.text("target"), False, element)


def _tokens(text: str, file: str) -> Iterator[tuple[str, int]]:
    line, counted = 1, 0
    for found in _TOKEN.finditer(text):
        line += text.count("\n", counted, found.start())
        counted = found.start()
        if found[0] == '"':
            fix = "Look for a missing quote at or above that line."
            raise GraphElement(file, line).error("a quote is never closed", fix)
        if not found[0].startswith("#"):
            yield found[0], line
