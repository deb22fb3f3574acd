"""Decides whether latitude or longitude comes first, where no heading says so."""

from collections.abc import Sequence
from statistics import median

from topologies.geography import Point, great_circle_m
from topologies.scenario.trace_schema import AxisOrder
from topologies.scenario.traces.source import TraceSource
from topologies.scenario.traces.tracks import TraceError

_NEAR_ORIGIN_M = 300_000

Convention = tuple[AxisOrder, str]
"""The usual order in a kind of file, and that kind in words."""


def fit_degrees(pairs: Sequence[Point]) -> bool:
    """Whether most pairs could be degrees, in one order or the other."""
    smaller, larger = sorted(map(abs, _middle(pairs)))
    return smaller <= 90 and larger <= 180


def axis_order(
    pairs: Sequence[Point], source: TraceSource, usual: Convention | None, notes: list[str]
) -> AxisOrder:
    """The order by the scenario's key, the values, the scenario's origin, or else `usual`."""
    if source.keys.trace_axes:
        return source.keys.trace_axes
    first, second = _middle(pairs)
    if max(abs(first), abs(second)) > 90:
        order: AxisOrder = "longitude-first" if abs(first) > 90 else "latitude-first"
        usual = order, "as a latitude is at most 90"
    elif source.origin:
        longitude, latitude = source.origin
        as_latitude = great_circle_m(first, second, latitude, longitude)
        as_longitude = great_circle_m(second, first, latitude, longitude)
        if min(as_latitude, as_longitude) < _NEAR_ORIGIN_M:
            order = "latitude-first" if as_latitude < as_longitude else "longitude-first"
            usual = order, "which puts the trace near the scenario's origin"
    if usual is None:
        cause = f"of {first:g} and {second:g}, either may be the latitude"
        fix = (
            "Set workload.trace_axes to latitude-first or longitude-first. "
            "If they are metres, set workload.trace_coordinates: metres."
        )
        raise TraceError(cause, fix)
    notes.append(
        f"the {usual[0].removesuffix('-first')} is taken to come first, {usual[1]}. "
        "workload.trace_axes changes this."
    )
    return usual[0]


def _middle(pairs: Sequence[Point]) -> Point:
    fixes = [pair for pair in pairs if any(pair)] or [(0.0, 0.0)]
    return median(pair[0] for pair in fixes), median(pair[1] for pair in fixes)
