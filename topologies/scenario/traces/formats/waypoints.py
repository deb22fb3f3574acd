"""Turns waypoints, between which a node moves in a straight line, into samples."""

import math

from topologies.formats.numbers import NumberError, parse_number
from topologies.scenario.traces.samples import Samples
from topologies.scenario.traces.tracks import TracePoint


def waypoint_number(text: str) -> float:
    """The number, with either decimal mark. It is NaN if the text is none, or is out of range."""
    try:
        number = float(text)
    except ValueError:
        try:
            number = parse_number(text, ".,")
        except NumberError:
            return math.nan
    return number if math.isfinite(number) else math.nan


class Waypoints:
    """Takes each node's waypoints in order of time. A node stays at its last until the trace ends.

    These files are made by models, so no position is taken for an outlier.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples, self._tracks = samples, samples.tracks
        self._tracks.presence = "stated"
        self._tracks.coordinates = self._tracks.coordinates or "metres"
        self._last: dict[str, TracePoint] = {}

    def add(self, name: str, time: int, x: float, y: float) -> None:
        """A second waypoint of the same time moves the node at once."""
        # The last waypoint was held back until now, in case this one has its time.
        if last := self._last.get(name):
            track = self._tracks.users.get((name, ""))
            if last[0] < time:
                self._tracks.add((name, ""), last)
            elif track and track.last[0] < time - 1:
                self._tracks.add((name, ""), (time - 1, *last[1:]))
        self._last[name] = time, x, y, 0

    def finish(self, end: int = 0) -> None:
        """Ends the trace at its latest waypoint, or at `end` if that is later."""
        end = max([end, *(last[0] for last in self._last.values())])
        for name, last in self._last.items():
            self._tracks.add((name, ""), last)
            self._tracks.add((name, ""), (end, *last[1:]))
        self._samples.finish()
