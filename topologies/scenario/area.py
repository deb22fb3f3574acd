"""The area in which users arrive and move, where a scenario has no `area_m`."""

import math
from collections.abc import Collection
from typing import Any

from topologies.geography import Point
from topologies.scenario.field_types import MAX_MAGNITUDE

PAPER_AREA_M = (2000.0, 2000.0)
_MIN_MARGIN_M = 50
_MAX_MARGIN_M = 1000

Area = tuple[Point, Point]
"""The south-west corner, and the width and the height, in metres."""


def default_area(gnbs_m: Collection[Point]) -> Area:
    """The paper's area if it holds every gNB, and otherwise the area around the gNBs."""
    width_m, height_m = PAPER_AREA_M
    if all(0 <= x <= width_m and 0 <= y <= height_m for x, y in gnbs_m):
        return (0.0, 0.0), PAPER_AREA_M
    return area_around(gnbs_m)


def area_around(gnbs_m: Collection[Point]) -> Area:
    """The gNBs' bounding box with a margin of half their spacing, as in the paper's network."""
    margin_m = min(max(spacing_m(gnbs_m) / 2, _MIN_MARGIN_M), _MAX_MARGIN_M)

    def side(values: Collection[float]) -> tuple[float, float]:
        start = max(math.floor(min(values) - margin_m), -MAX_MAGNITUDE)
        return float(start), float(min(math.ceil(max(values) + margin_m) - start, MAX_MAGNITUDE))

    (west, width), (south, height) = map(side, zip(*gnbs_m, strict=True))
    return (west, south), (width, height)


def spacing_m(gnbs_m: Collection[Point]) -> float:
    """The distance between neighbours, if the sites were a regular grid or line; infinite for one.

    n squares of side s tile the bounding box with its margin: (width + s)(height + s) = n s^2.
    """
    others = len(set(gnbs_m)) - 1
    if not others:
        return math.inf
    width, height = (max(values) - min(values) for values in zip(*gnbs_m, strict=True))
    sides: float = width + height
    return (sides + math.sqrt(sides * sides + 4 * others * width * height)) / (2 * others)


def area_keys(area: Area) -> str:
    """The workload's keys that state this area."""
    corner, size = ("[{:.15g}, {:.15g}]".format(*pair) for pair in area)
    return f"area_m: {size}" + (f" and area_corner_m: {corner}" if any(area[0]) else "")


def area_text(area: Area) -> str:
    """The area in words, for a message."""
    (west, south), (width, height) = area
    return f"x {west:.10g} to {west + width:.10g} m, y {south:.10g} to {south + height:.10g} m"


def with_paper_area(scenario: Any) -> Any:
    """The data of a result's scenario. There, an area that is left out is always the paper's."""
    if isinstance(scenario, dict) and isinstance(workload := scenario.get("workload", {}), dict):
        return scenario | {"workload": {"area_m": PAPER_AREA_M} | workload}
    return scenario
