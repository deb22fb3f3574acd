"""Decides whether coordinates are degrees, points on a plane with a scale, or only a drawing.

Names do not settle it: TopoHub and SNDlib call points on a plane longitude and latitude. So the
values' range and the links' stated lengths are checked too.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from typing import NamedTuple

from topologies.errors import InputError
from topologies.geography import BoundingBox, Point, great_circle_m
from topologies.importers.graphs.coordinates import NodeCoordinates

Distance = Callable[[str, str], float]
"""The kilometres between two nodes."""

_KM_PER_UNIT = {"m": 1e-3, "km": 1.0}
# Bounds on a link's length over the great circle between its ends.
_IMPOSSIBLE_DETOUR, _LEAST_DETOUR, _MOST_DETOUR = 0.5, 0.9, 5.0
_SCALE_TOLERANCE = 0.25
_MOST_MISTYPED_SHARE = 0.25


class LinkLength(NamedTuple):
    """The length that the file states for a link whose ends have coordinates."""

    source: str
    target: str
    km: float


def suggests_metres(
    coordinates: NodeCoordinates, lengths: Sequence[LinkLength], asked: str | None
) -> bool:
    """Whether lengths that were taken as km are about 1,000 times the direct line."""
    if asked in _KM_PER_UNIT:
        direct = partial(_planar, coordinates, _KM_PER_UNIT[asked])
    elif asked == "degrees" or (not asked and _look_like_degrees(coordinates)):
        direct = partial(_great_circle_km, coordinates)
    else:
        return False
    ratios = _ratios(lengths, direct)
    return bool(ratios) and _LEAST_DETOUR <= median(ratios) / 1000 <= _MOST_DETOUR


def suggests_weights(
    coordinates: NodeCoordinates, lengths: Sequence[LinkLength], asked: str | None
) -> bool:
    """Whether "lengths" fit longitude and latitude neither on the Earth nor on a plane.

    They are then likely routing weights, and the coordinates are the better source.
    """
    if asked or coordinates.named_unit != "degrees" or not _look_like_degrees(coordinates):
        return False
    detours = _ratios(lengths, partial(_great_circle_km, coordinates))
    on_plane = _ratios(lengths, partial(_planar, coordinates, 1))
    if not detours or median(detours) >= _IMPOSSIBLE_DETOUR or _common_scale(on_plane):
        return False
    all_equal = len({length.km for length in lengths}) == 1
    return all_equal or min(on_plane, default=0) < _LEAST_DETOUR


def decide_scale(
    coordinates: NodeCoordinates,
    lengths: Sequence[LinkLength],
    asked: str | None,
    needed: bool,
    notes: list[str],
) -> Distance | None:
    """How to measure between nodes, or None for a drawing.

    `asked` is the value of --xy. `needed` says that some link's delay depends on the answer.
    """
    if not coordinates.points:
        return None
    took = f"Took {' and '.join(coordinates.names)} as"
    if asked in _KM_PER_UNIT:
        notes.append(f"{took} points on a plane, in {asked} (--xy).")
        return partial(_planar, coordinates, _KM_PER_UNIT[asked])
    if asked == "drawing":
        notes.append(f"{took} a drawing, so they give no delays (--xy).")
        return None
    outside = [node for node, point in coordinates.points.items() if not _in_range(point)]
    if asked and outside:
        raise _out_of_range(coordinates, outside[0])
    great_circle = partial(_great_circle_km, coordinates)
    detours = _ratios(lengths, great_circle)
    detour = median(detours) if detours else None
    fits_degrees = detour and _LEAST_DETOUR <= detour <= _MOST_DETOUR
    doubt = None if asked else _why_not_degrees(coordinates, len(outside), detour)
    if doubt is None:
        sure = asked or coordinates.named_unit == "degrees" or detour
        how = "in degrees" if sure else "assumed to be in degrees"
        east, north = coordinates.names
        notes.append(
            f"Took the coordinates from {east} (east) and {north} (north), {how} "
            "(--xy-attributes, --xy)."
        )
        if detour and not fits_degrees:
            notes.append(
                f"The stated lengths are about {detour:.3g} x the direct line. Check their unit "
                "(--length-unit)."
            )
        return great_circle
    scale = _common_scale(_ratios(lengths, partial(_planar, coordinates, 1)))
    mistyped = outside and _may_be_mistyped(coordinates, len(outside))
    if needed and mistyped and (fits_degrees or not scale):
        raise _out_of_range(coordinates, outside[0])
    if scale:
        notes.append(
            f"{took} points on a plane, as {doubt}. By the stated lengths, one unit is "
            f"{scale:.3g} km (--xy)."
        )
        return partial(_planar, coordinates, scale)
    notes.append(
        f"{took} points on a plane, as {doubt}. Their unit is unknown, so they give no delays "
        "(--xy)."
    )
    if detour and outside and math.isclose(detour, 1, rel_tol=0.02):
        notes.append(
            "The stated lengths were computed as if these points were degrees, so they may not "
            "be real lengths. To measure on the plane, give --length-attribute none and --xy km."
        )
    elif detour and not outside and coordinates.named_unit != "pixels":
        notes.append("If they are degrees, check the lengths (--length-attribute, --length-unit).")
    return None


def _why_not_degrees(
    coordinates: NodeCoordinates, outside: int, detour: float | None
) -> str | None:
    if coordinates.named_unit == "pixels":
        return "they are pixels"
    if outside:
        return f"{outside:,} of {len(coordinates.points):,} are out of range for degrees"
    if detour is None:
        return None if _look_like_degrees(coordinates) else "they lie around 0, 0"
    too_long = detour > _MOST_DETOUR and coordinates.named_unit != "degrees"
    if detour < _IMPOSSIBLE_DETOUR or too_long:
        return "degrees do not fit the links' lengths"
    return None


def _look_like_degrees(coordinates: NodeCoordinates) -> bool:
    """By names and values alone. Layouts and random graphs lie around 0, 0; few networks do."""
    points = coordinates.points.values()
    if not points or not all(map(_in_range, points)):
        return False
    if coordinates.named_unit != "unknown":
        return coordinates.named_unit == "degrees"
    box = BoundingBox.around(points)
    margin = max(1, min(box.east - box.west, box.north - box.south) / 2)
    return not BoundingBox.around(points, margin).contains((0, 0))


def _may_be_mistyped(coordinates: NodeCoordinates, outside: int) -> bool:
    """Whether these could well be degrees, with a few wrong values or with the two swapped."""
    points = coordinates.points.values()
    swapped = all(abs(east) <= 90 and abs(north) <= 180 for east, north in points)
    few = outside <= _MOST_MISTYPED_SHARE * len(points)
    return coordinates.named_unit == "degrees" and (swapped or few)


def _out_of_range(coordinates: NodeCoordinates, node: str) -> InputError:
    (east, north), (east_name, north_name) = coordinates.points[node], coordinates.names
    cause = f"{east_name} {east:g}, {north_name} {north:g} is out of range for degrees"
    fix = (
        "Correct it. For points on a plane, give --xy m, km or drawing. If the two are swapped, "
        f"give --xy-attributes {north_name},{east_name}."
    )
    return coordinates.elements[node].error(cause, fix)


def _in_range(point: Point) -> bool:
    return -180 <= point[0] <= 360 and -90 <= point[1] <= 90


def _common_scale(ratios: Sequence[float]) -> float | None:
    """The median, if nine in ten of the ratios are near it."""
    if not ratios:
        return None
    scale = median(ratios)
    near = sum(abs(ratio / scale - 1) <= _SCALE_TOLERANCE for ratio in ratios)
    return scale if near >= 0.9 * len(ratios) else None


def _ratios(lengths: Sequence[LinkLength], distance: Distance) -> list[float]:
    ratios = (km / direct for a, b, km in lengths if (direct := distance(a, b)))
    return [ratio for ratio in ratios if 0 < ratio < math.inf]


def _planar(coordinates: NodeCoordinates, km_per_unit: float, one: str, other: str) -> float:
    return math.dist(coordinates.points[one], coordinates.points[other]) * km_per_unit


def _great_circle_km(coordinates: NodeCoordinates, one: str, other: str) -> float:
    (east1, north1), (east2, north2) = coordinates.points[one], coordinates.points[other]
    try:
        return great_circle_m(north1, east1, north2, east2) / 1000
    except ValueError:  # beyond a pole, rounding can take the haversine below 0
        return 0
