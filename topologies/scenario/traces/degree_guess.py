"""Tells from their range whether x and y are degrees, in a file that does not say."""

import math

_MAX_SPAN = 2


class DegreeGuess:
    """The extent of the positions. Those at 0,0 are counted apart: they may be failed GPS fixes."""

    def __init__(self) -> None:
        self._west = self._south = math.inf
        self._east = self._north = -math.inf
        self._zeros = self._others = 0
        self._is_finer_than_centimetres = False

    def add(self, x: float, y: float) -> None:
        if not (x or y):
            self._zeros += 1
            return
        self._others += 1
        if not (self._west <= x <= self._east and self._south <= y <= self._north):
            self._west, self._east = min(self._west, x), max(self._east, x)
            self._south, self._north = min(self._south, y), max(self._north, y)
            self._is_finer_than_centimetres |= (round(x, 2), round(y, 2)) != (x, y)

    def is_degrees(self) -> bool:
        span = max(self._east - self._west, self._north - self._south)
        return self._may_be_degrees() and span < _MAX_SPAN

    def notes(self) -> list[str]:
        if self.is_degrees():
            return [
                f"as metres, x and y would span under {_MAX_SPAN} m, so they are read as longitude "
                "and latitude. If they are metres, set workload.trace_coordinates: metres."
            ]
        return [
            "x and y are read as metres. If they are longitude and latitude, set "
            "workload.trace_coordinates: degrees."
        ] * self._may_be_degrees()

    def _may_be_degrees(self) -> bool:
        on_earth = max(-self._west, self._east) <= 180 and max(-self._south, self._north) <= 90
        return on_earth and self._is_finer_than_centimetres and self._zeros < self._others
