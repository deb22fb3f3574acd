"""Aligns a trace's coordinates with the scenario's map, and refuses one that misses the network."""

from collections.abc import Callable

from topologies.geography import BoundingBox, Point, Projection
from topologies.scenario.schema import Scenario
from topologies.scenario.traces.tracks import TraceError, Tracks

_MARGIN_M = 1000
_MAX_SPAN_DEGREES = 2


def network_area(scenario: Scenario) -> BoundingBox:
    """The gNBs' bounding box with a margin, widened to `area_m` if the scenario gives it."""
    points = BoundingBox.around(_gnbs(scenario), _MARGIN_M).corners
    if "area_m" in scenario.workload.model_fields_set:
        points += [(0, 0), scenario.workload.area_m]
    return BoundingBox.around(points)


def describe_area(area: BoundingBox) -> str:
    """A box in metres, in words for a message."""
    west, south, east, north = map(round, (area.west, area.south, area.east, area.north))
    return f"x {west} to {east} m, y {south} to {north} m"


def map_transform(tracks: Tracks, scenario: Scenario) -> Callable[[Point], Point]:
    """The function from the file's coordinates to the scenario's: a projection and a shift.

    It depends on the whole trace, so running fewer slots does not move anyone.
    """
    raw = BoundingBox(tracks.low[0], tracks.low[1], tracks.high[0], tracks.high[1])
    shift = scenario.workload.trace_shift_m
    middle = BoundingBox.around(_gnbs(scenario)).centre
    projection, offset = None, (0.0, 0.0)
    if _in_degrees(tracks, raw):
        if scenario.origin and shift != "centre":
            projection = Projection(scenario.origin.latitude, scenario.origin.longitude)
        else:
            projection, offset = Projection(raw.centre[1], raw.centre[0]), middle
            why = "" if scenario.origin else "the scenario has no origin, so "
            tracks.notes.append(
                f"{why}the trace's middle (latitude {raw.centre[1]:.6f}, longitude "
                f"{raw.centre[0]:.6f}) is put on that of the gNBs, {_pair(middle)}."
            )
    elif shift == "centre":
        offset = middle[0] - raw.centre[0], middle[1] - raw.centre[1]
        tracks.notes.append(f"to centre it on the gNBs, the trace is shifted by {_pair(offset)} m.")
    if isinstance(shift, tuple):
        offset = offset[0] + shift[0], offset[1] + shift[1]

    def transform(point: Point) -> Point:
        x, y = projection.to_metres(point[1], point[0]) if projection else point
        # The last bits of sine and cosine differ between platforms; positions should not.
        return round(x + offset[0], 3), round(y + offset[1], 3)

    extent, area = BoundingBox.around(map(transform, raw.corners)), network_area(scenario)
    if not extent.intersects(area):
        x, y = shift if isinstance(shift, tuple) else (0, 0)
        better = x + middle[0] - extent.centre[0], y + middle[1] - extent.centre[1]
        cause = f"the trace covers {describe_area(extent)}, "
        cause += f"which misses the network's area, {describe_area(area)}"
        fix = (
            "Under workload, set `trace_shift_m: centre` to put it on the gNBs, or a shift of "
            f"your own such as `trace_shift_m: {_pair(better)}`. Or move the gNBs."
        )
        if projection:
            fix += " Check origin, and that latitude and longitude are not swapped."
        else:
            fix += " If `ctl import sites` moved them, the scenario's heading has the exact shift."
        raise TraceError(cause, fix)
    return transform


def _in_degrees(tracks: Tracks, raw: BoundingBox) -> bool:
    """Whether the coordinates are degrees: as stated, or else as their range suggests."""
    if tracks.coordinates:
        return tracks.coordinates == "degrees"
    on_earth = all(abs(x) <= 180 and abs(y) <= 90 for x, y in raw.corners)
    small = max(raw.east - raw.west, raw.north - raw.south) < _MAX_SPAN_DEGREES
    if on_earth and small and tracks.finer_than_centimetres:
        tracks.notes.append(
            f"as metres, x and y would span under {_MAX_SPAN_DEGREES} m, so they are read as "
            "longitude and latitude. If they are metres, set workload.trace_coordinates: metres."
        )
        return True
    return False


def _gnbs(scenario: Scenario) -> list[Point]:
    return [n.position_m for n in scenario.nodes.values() if n.tier == "edge" and n.position_m]


def _pair(point: Point) -> str:
    return f"[{round(point[0])}, {round(point[1])}]"
