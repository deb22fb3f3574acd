"""Parses networkx's node-link JSON, which TopoHub and D3 use too.

`networkx.node_link_graph` is not used: it makes a new node of a mistyped link end, and keeps only
one of two nodes with the same id, both without a message.
"""

import re
from collections.abc import Mapping, Sequence

from topologies.errors import InputError
from topologies.formats.json_reader import parse_json
from topologies.importers.graphs.formats.parsed_graph import (
    NESTED,
    GraphElement,
    GraphFormat,
    ParsedGraph,
)

_Record = Mapping[str, object]
_ENDS = ("source", "target")
_EXPORT = "Write the graph with networkx.node_link_data."


def _read(text: str, file: str) -> ParsedGraph:
    data = parse_json(text, file)
    if not isinstance(data, dict) or "nodes" not in data:
        fix = f"{_EXPORT} For GeoJSON sites, use `ctl import sites`."
        raise InputError('this JSON has no "nodes" at its top', fix, file)
    if data.get("links") and data.get("edges"):
        raise InputError('it has both "links" and "edges"', "Keep one of the two.", file)
    links_key = "links" if data.get("links") else "edges"
    nodes, links = _records(data, "nodes", file), _records(data, links_key, file)
    if len(nodes) > 1 and not data.keys() & {"links", "edges"}:
        raise InputError('this JSON has neither "links" nor "edges"', _EXPORT, file)
    graph = ParsedGraph()
    id_key = "id" if any("id" in node for node in nodes) else "name"
    ids = [_id_text(node.get(id_key)) for node in nodes]
    ends = [_id_text(link.get(end)) for link in links for end in _ENDS]
    if _are_positions(ends, ids):
        graph.notes.append("Took the links' ends as positions in the list of nodes, from 0.")
        ids = [node_id or str(index) for index, node_id in enumerate(ids)]
        if id_key == "name":  # names may repeat
            ids = [str(index) for index in range(len(nodes))]
        ends = [ids[int(end)] for end in ends]
    for index, node in enumerate(nodes):
        graph.add_node(ids[index], _element(node, ("id",), file, f"nodes[{index}]"))
    directed = _is_directed(data.get("directed"), file)
    for index, link in enumerate(links):
        element = _element(link, (*_ENDS, "key"), file, f"{links_key}[{index}]")
        graph.add_link(ends[2 * index], ends[2 * index + 1], directed, element)
    _add_graph_attributes(graph, data)
    return graph


def _records(data: _Record, key: str, file: str) -> list[_Record]:
    records = data.get(key) or []
    if not isinstance(records, list):
        raise InputError("this is not a list", _EXPORT, file, key)
    for index, record in enumerate(records):
        if not isinstance(record, dict):
            raise InputError("this is not an object in { }", _EXPORT, file, f"{key}[{index}]")
    return records


def _is_directed(value: object, file: str) -> bool:
    word = _text(value).strip().lower()
    if word not in ("true", "1", "false", "0", ""):
        cause = f"{value!r:.60} is neither true nor false"
        raise InputError(cause, "Write one of the two.", file, "directed")
    return word in ("true", "1")


def _are_positions(ends: Sequence[str], ids: Sequence[str]) -> bool:
    """Whether links name nodes by their position, as in networkx 1 and D3, and not by id."""
    positions = set(map(str, range(len(ids))))
    return positions.issuperset(ends) and set(ids).isdisjoint(ends) and bool(ends or not any(ids))


def _id_text(value: object) -> str:
    if isinstance(value, dict):  # D3 replaces a link's end with the node
        return _id_text(value.get("id"))
    if isinstance(value, list):  # a tuple, as in networkx's grids
        return f"({', '.join(map(_id_text, value))})"
    return _text(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _text(value: object) -> str:
    if isinstance(value, str):
        # JSON can spell half of a surrogate pair, which no file can hold.
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, dict | list):
        return NESTED if value else ""
    return "" if value is None else repr(value)


def _element(record: _Record, structure: Sequence[str], file: str, place: str) -> GraphElement:
    element = GraphElement(file, place)
    for name, value in record.items():
        if name in structure:
            continue
        if isinstance(value, dict):
            for inner, part in value.items():
                element.add(_text(f"{name:.60}.{inner}"), _text(part))
        else:
            for part in value if isinstance(value, list) else (value,):
                element.add(_text(name), _text(part))
    return element


def _add_graph_attributes(graph: ParsedGraph, data: _Record) -> None:
    inner = data.get("graph")
    for name, value in (*data.items(), *(inner.items() if isinstance(inner, dict) else ())):
        is_structure = name in ("nodes", "links", "edges", "directed", "multigraph")
        if not is_structure and not (name == "graph" and isinstance(value, dict)):
            graph.attributes.add(_text(name), _text(value))


NODE_LINK = GraphFormat("node-link JSON", re.compile(r"\s*[{\[]").match, _read)
