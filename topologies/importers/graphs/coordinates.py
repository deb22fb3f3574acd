"""Finds the attributes that hold the nodes' coordinates, and reads them as pairs of numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from topologies.errors import InputError
from topologies.geography import Point
from topologies.importers.graphs.attribute_use import chosen_keys
from topologies.importers.graphs.formats.parsed_graph import GraphElement, normalise_key
from topologies.importers.graphs.options import TopologyOptions

NamedUnit = Literal["degrees", "pixels", "unknown"]
_Source = tuple[Sequence[str], Sequence[str], NamedUnit]
"""The keys for east, the keys for north, and the unit that these names suggest."""

_PAIR_KEYS = ("pos", "position", "coordinates", "coords")
_SOURCES: tuple[_Source, ...] = (
    (("longitude", "lon", "lng", "long"), ("latitude", "lat"), "degrees"),
    (("pixelx",), ("pixely",), "pixels"),
    *(((f"{key}0", f"{key}x"), (f"{key}1", f"{key}y"), "unknown") for key in _PAIR_KEYS),
)
_X_AND_Y: _Source = (("x",), ("y",), "unknown")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_MAX_COORDINATE = 1e8


@dataclass(frozen=True)
class NodeCoordinates:
    """The coordinates of the nodes that have them, as the file writes them."""

    points: Mapping[str, Point] = field(default_factory=dict)
    elements: Mapping[str, GraphElement] = field(default_factory=dict)
    names: tuple[str, str] = ("", "")
    """The attributes for east and for north."""
    named_unit: NamedUnit = "unknown"

    def has_both(self, one: str, other: str) -> bool:
        return one in self.points and other in self.points


def find_coordinates(
    nodes: Mapping[str, GraphElement], options: TopologyOptions, notes: list[str]
) -> NodeCoordinates:
    """The coordinates under the first pair of names that some node has."""
    for node in nodes.values():
        _split_pairs(node)
    if options.xy_attributes is not None:
        sources = _asked_sources(options.xy_attributes, list(nodes.values()))
    else:
        sources = [_X_AND_Y, *_SOURCES] if options.xy else list(_SOURCES)
    for east_keys, north_keys, named_unit in sources:
        in_degrees = (options.xy or named_unit) == "degrees"
        points, names = {}, ("", "")
        for name, node in nodes.items():
            east = next((key for key in east_keys if key in node.values), None)
            north = next((key for key in north_keys if key in node.values), None)
            if east and north:
                points[name] = (_number(node, east, in_degrees), _number(node, north, in_degrees))
                names = (node.spellings[east][:60], node.spellings[north][:60])
        if points:
            return NodeCoordinates(points, nodes, names, named_unit)
    if options.xy:
        notes.append("Found no coordinates for --xy. Name their attributes with --xy-attributes.")
    elif options.xy_attributes is None and any("x" in node.values for node in nodes.values()):
        notes.append("Ignored x and y as a drawing's. If they are places, give their unit (--xy).")
    return NodeCoordinates()


def _asked_sources(asked: str, nodes: Sequence[GraphElement]) -> list[_Source]:
    if normalise_key(asked) == "none":
        return []
    if asked.count(",") != 1:
        fix = "Give east and then north, as in lon,lat or pos.1,pos.0."
        raise InputError(f"{asked!r:.60} is not two names", fix, place="--xy-attributes")
    east, north = (chosen_keys(name, "--xy-attributes", nodes, ()) for name in asked.split(","))
    return [(east, north, "degrees" if {*east, *north} & {*_SOURCES[0][1]} else "unknown")]


def _split_pairs(node: GraphElement) -> None:
    """Turns a list such as `pos`, or text such as "(3, 4)", into `pos.0` and `pos.1`."""
    for key in _PAIR_KEYS:
        parts = node.values.get(key, [])
        if len(parts) == 1:
            parts = re.split(r"[,;\s]+", parts[0].strip("()[]! "))
        if len(parts) in (2, 3) and all(map(_NUMBER.fullmatch, parts)):
            name = node.spellings.pop(key)
            del node.values[key]
            for index, part in enumerate(parts):
                node.add(f"{name}.{index}", part)


def _number(node: GraphElement, key: str, in_degrees: bool) -> float:
    name, text = node.spellings[key], node.text(key) or ""
    # Degrees have no thousands, so their comma marks decimals.
    value = node.parse_number(name, text.replace(",", ".") if in_degrees else text)
    if abs(value) > _MAX_COORDINATE:
        fix = f"Give a number within {_MAX_COORDINATE:g} of 0, or leave it out."
        raise node.error(f"{name:.60} {text!r:.60} is out of range", fix)
    return value
