"""Each node's name and, where the file gives them, its coordinates."""

import math
import unicodedata
from dataclasses import dataclass

from topologies.geography import great_circle_m
from topologies.importers.graphs.parsed_graph import GraphElement, ParsedGraph
from topologies.wording import counted, listed

_METRES_PER_UNIT = {"m": 1, "km": 1000}
_MAX_COORDINATE = 1e8


@dataclass(frozen=True)
class NodeLocation:
    """A node's coordinates: in degrees, or in metres if `planar`."""

    east: float
    north: float
    planar: bool = False

    def distance_km(self, other: "NodeLocation") -> float:
        if self.planar:
            return math.hypot(self.east - other.east, self.north - other.north) / 1000
        return great_circle_m(self.north, self.east, other.north, other.east) / 1000


def location_of(node: GraphElement, xy: str | None) -> NodeLocation | None:
    """The node's coordinates, if it has any. `xy` is the unit in which x and y count."""
    if xy in _METRES_PER_UNIT:
        x, y = (node.number(key, minimum=-_MAX_COORDINATE, maximum=_MAX_COORDINATE) for key in "xy")
        scale = _METRES_PER_UNIT[xy]
        return None if x is None or y is None else NodeLocation(x * scale, y * scale, planar=True)
    east_keys = ("x",) if xy else ("longitude", "lon", "lng", "long")
    north_keys = ("y",) if xy else ("latitude", "lat")
    east = node.number(*east_keys, minimum=-180, maximum=360)
    north = node.number(*north_keys, minimum=-90, maximum=90)
    return None if east is None or north is None else NodeLocation(east, north)


def node_names(graph: ParsedGraph, notes: list[str]) -> dict[str, str]:
    """Each node's name by its id: the label, or else the id. A repeated label gets a number."""
    labels = {}
    for key, node in graph.nodes.items():
        words = (node.text("label", "name") or key).split() or ["node"]
        labels[key] = unicodedata.normalize("NFC", " ".join(words))
    taken = set(labels.values())
    last_number: dict[str, int] = {}
    names, renamed = {}, []
    for key, label in labels.items():
        name = label
        if label in last_number:
            while name in taken:
                last_number[label] += 1
                name = f"{label}-{last_number[label]}"
            taken.add(name)
            renamed.append(f"{name} (id {key})")
        last_number.setdefault(label, 1)
        names[key] = name
    if renamed:
        notes.append(
            f"Renamed {counted(len(renamed), 'node')} with a repeated label: {listed(renamed)}."
        )
    return names
