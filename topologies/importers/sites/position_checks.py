"""Checks of all positions together: is 0,0 a place, and do they count what their headings say?"""

from collections.abc import Sequence

import numpy as np

from topologies.errors import InputError
from topologies.geography import Point
from topologies.importers.sites.positions import PositionReader

_NEAR_ZERO_DEGREES = 0.5
_MIN_PLANE_SPAN = 5
_MAX_CITY_DEGREES = 5
# Among fewer, widely spread points, one out of range may as well be the edge of a plane.
_MIN_POINTS_FOR_A_TYPO = 30


def is_near_zero(points: Sequence[Point]) -> bool:
    """Whether the points lie around 0,0 in degrees, as made-up ones do. Then 0,0 is a place."""
    others = [point for point in points if point != (0, 0)]
    if not others:
        return len(points) == 1
    return bool(np.median(np.abs(others).max(axis=1)) < _NEAR_ZERO_DEGREES)


def check_unit(columns: PositionReader, points: Sequence[Point], beyond: InputError | None) -> None:
    """Refuses degrees that look like a plane, and the reverse, unless their unit was stated.

    `beyond` is the error of the first row that was out of range, if there was one.
    """
    if columns.is_stated:
        return
    array = np.array(points)
    is_few = len(points) < _MIN_POINTS_FOR_A_TYPO
    if columns.geographic and beyond and is_few and _inner_span(array) > 2 * _MAX_CITY_DEGREES:
        fix = f"{beyond.fix} To skip the row as a mistake, add {columns.option_for('degrees')}."
        raise InputError(beyond.cause, fix, beyond.file, beyond.place)
    if _looks_planar(array) if columns.geographic else _looks_like_degrees(array):
        subject = "the points" if columns.is_wkt else "{!r} and {!r}".format(*columns.headings)
        kinds = "a plane, not degrees" if columns.geographic else "degrees, not metres"
        degrees, metres = columns.option_for("degrees"), columns.option_for("m")
        fix = f"For degrees add {degrees}; for metres, {metres}; for kilometres, also --xy km."
        if columns.is_wkt:
            fix = f"Add {degrees}, {metres} or --xy km."
        table = columns.table
        raise InputError(f"{subject} look like {kinds}", fix, table.file, table.header_place)


def _inner_span(points: np.ndarray) -> float:
    """The longer side of the box around the middle half of the points."""
    low, high = np.percentile(points, (25, 75), axis=0)
    return float((high - low).max())


def _looks_planar(points: np.ndarray) -> bool:
    """Whether widely spread points are whole numbers, or start at 0,0, which is open sea."""
    if _inner_span(points) < _MIN_PLANE_SPAN:
        return False
    others = points[points.any(axis=1)]
    low, span = others.min(axis=0), np.ptp(others, axis=0)
    return not (points % 1).any() or bool((low >= 0).all() and (low <= span / 4).all())


def _looks_like_degrees(points: np.ndarray) -> bool:
    """Whether x and y are degrees, which GIS programs also call X and Y.

    A few bad rows must not hide that, so those at 0,0 or out of range do not count.
    """
    others = points[points.any(axis=1)]
    fitting = others[(np.abs(others) <= (180, 90)).all(axis=1)]
    if len(fitting) < max(0.7 * len(others), 1) or not (fitting % 1).any():
        return False
    span = np.ptp(fitting, axis=0).max()
    has_decimals = (fitting % 0.5 != 0).mean() > 0.5
    is_far_from_zero = np.abs(np.median(fitting, axis=0)).max() > 4 * _inner_span(fitting)
    is_small = span < _MAX_CITY_DEGREES and len(fitting) == len(points)
    return bool(is_small or (has_decimals and is_far_from_zero))
