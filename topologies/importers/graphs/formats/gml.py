"""Parses GML (Graph Modelling Language).

Published files have repeated labels and undeclared parallel links, so `networkx.read_gml` is not
used: in version 3.6.1 it rejects the Topology Zoo's Uninett2011.gml, also with `label="id"`.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import replace

from topologies.importers.graphs.formats.parsed_graph import (
    NESTED,
    GraphElement,
    GraphFormat,
    ParsedGraph,
    check_depth,
)

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,32};")
_LIST_MARK = "_networkx_list_start"
_SYNTAX = "GML is `key value` pairs, with text in double quotes and lists in [ ]."


def _read(text: str, file: str) -> ParsedGraph:
    graph, tokens = ParsedGraph(), _tokens(text, file)
    opened = [("", graph.attributes)]
    header: GraphElement | None = None
    for key, line in tokens:
        if key == "]" and len(opened) > 1:
            _close(graph, opened)
            continue
        here = GraphElement(file, f"line {line}")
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
            opened.append((key, here))
        elif value.strip('"') != _LIST_MARK:
            opened[-1][1].add(key, _ENTITY.sub(lambda m: html.unescape(m[0]), value.strip('"')))
    if len(opened) > 1:
        kind, element = opened[-1]
        raise element.error(f"`{kind:.60} [` is never closed", "Check that the file is whole.")
    if header is not None:
        _apply_header(graph, header)
    return graph


def _close(graph: ParsedGraph, opened: list[tuple[str, GraphElement]]) -> None:
    """Ends the innermost list: a node, a link, or a list of attributes such as `graphics`."""
    name, element = opened.pop()
    parent = opened[-1][1]
    in_graph = len(opened) == 2 and opened[1][0].lower() == "graph"
    if in_graph and name.lower() == "node":
        node_id = graph.add_node(element.text("id"), element)
        if element.text("isgroup") == "1":
            graph.groups.add(node_id)
    elif in_graph and name.lower() == "edge":
        graph.add_link(element.text("source"), element.text("target"), False, element)
    elif len(opened) == 3:
        for key, values in element.values.items():
            for value in values:
                parent.add(f"{name:.60}.{element.spellings[key]}", value)
    elif len(opened) > 1 or name.lower() != "graph":
        parent.add(name, NESTED)


def _apply_header(graph: ParsedGraph, header: GraphElement) -> None:
    for key, name in header.spellings.items():
        if key not in ("directed", "multigraph"):
            graph.attributes.add(name, NESTED)
    if header.text("directed") == "1":
        graph.links = [replace(link, directed=True) for link in graph.links]


def _tokens(text: str, file: str) -> Iterator[tuple[str, int]]:
    line, counted = 1, 0
    for found in _TOKEN.finditer(text):
        line += text.count("\n", counted, found.start())
        counted = found.start()
        if found[0] == '"':
            fix = "Look for a missing quote at or above that line."
            raise GraphElement(file, f"line {line}").error("a quote is never closed", fix)
        if not found[0].startswith("#"):
            yield found[0], line


GML = GraphFormat("GML", re.compile(r"\bgraph\s*\[", re.IGNORECASE).search, _read)
