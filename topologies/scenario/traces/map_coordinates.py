"""Aligns a trace's coordinates with the scenario's map, and refuses one that misses the network."""

import math
from collections.abc import Callable

from topologies.geography import BoundingBox, Point, Projection
from topologies.scenario.schema import Scenario
from topologies.scenario.traces.outliers import METRES_PER_DEGREE
from topologies.scenario.traces.tracks import TraceError, Tracks

_MARGIN_M = 1000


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
    if tracks.coordinates == "degrees":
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


def network_in_trace(scenario: Scenario, in_degrees: bool) -> tuple[Point | None, float]:
    """The network's middle in the file's coordinates, roughly, and its diameter in metres.

    There is no middle if the trace will be moved to wherever the network is.
    """
    area, shift, origin = network_area(scenario), scenario.workload.trace_shift_m, scenario.origin
    diameter_m = math.hypot(area.east - area.west, area.north - area.south)
    if shift == "centre" or (in_degrees and not origin):
        return None, diameter_m
    x, y = (middle - moved for middle, moved in zip(area.centre, shift or (0, 0), strict=True))
    if in_degrees and origin:
        x = origin.longitude + x / METRES_PER_DEGREE / math.cos(math.radians(origin.latitude))
        y = origin.latitude + y / METRES_PER_DEGREE
    return (x, y), diameter_m


def _gnbs(scenario: Scenario) -> list[Point]:
    return [n.position_m for n in scenario.nodes.values() if n.tier == "edge" and n.position_m]


def _pair(point: Point) -> str:
    return f"[{round(point[0])}, {round(point[1])}]"
