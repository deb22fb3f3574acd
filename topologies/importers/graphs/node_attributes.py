"""Each node's name and, where the file gives them, its coordinates."""

import math
import unicodedata
from dataclasses import dataclass

from topologies.geography import great_circle_m
from topologies.importers.graphs.file_graph import Element, FileGraph
from topologies.wording import counted, listed

_METRES_PER_UNIT = {"m": 1, "km": 1000}
_FARTHEST = 1e8


@dataclass(frozen=True)
class Place:
    """In degrees, or in metres on a plane."""

    east: float
    north: float
    flat: bool = False

    def distance_km(self, other: "Place") -> float:
        if self.flat:
            return math.hypot(self.east - other.east, self.north - other.north) / 1000
        return great_circle_m(self.north, self.east, other.north, other.east) / 1000


def place_of(node: Element, xy: str | None) -> Place | None:
    if xy in _METRES_PER_UNIT:
        x, y = (node.number(key, least=-_FARTHEST, most=_FARTHEST) for key in "xy")
        scale = _METRES_PER_UNIT[xy]
        return None if x is None or y is None else Place(x * scale, y * scale, flat=True)
    east_keys = ("x",) if xy else ("longitude", "lon", "lng", "long")
    north_keys = ("y",) if xy else ("latitude", "lat")
    east = node.number(*east_keys, least=-180, most=360)
    north = node.number(*north_keys, least=-90, most=90)
    return None if east is None or north is None else Place(east, north)


def node_names(graph: FileGraph, notes: list[str]) -> dict[str, str]:
    """By id: the label, or else the id. A repeated label gets a number."""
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
