"""Points and bounding boxes, a map projection from degrees to metres, and distances on Earth.

The formulas are too short to justify a dependency such as pyproj.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Self

Point = tuple[float, float]
"""East, then north: (x, y) in metres, or (longitude, latitude) in degrees."""

_MEAN_RADIUS_M = 6_371_008.8
_EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84, like the eccentricity
_ECCENTRICITY_SQUARED = 6.694_379_990_14e-3


@dataclass(frozen=True)
class BoundingBox:
    """A rectangle in metres or degrees. If `west` > `east`, it crosses the date line.

    Only `contains` allows for such a crossing.
    """

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, points: Iterable[Point], margin: float = 0) -> Self:
        """The smallest box that contains `points`, widened by `margin` on each side."""
        xs, ys = zip(*points, strict=True)
        return cls(min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin)

    @property
    def centre(self) -> Point:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    @property
    def corners(self) -> list[Point]:
        return list(product((self.west, self.east), (self.south, self.north)))

    def contains(self, point: Point) -> bool:
        east, north = point
        if self.west > self.east:  # across the date line
            return self.south <= north <= self.north and not self.east < east < self.west
        return self.south <= north <= self.north and self.west <= east <= self.east

    def intersects(self, other: "BoundingBox") -> bool:
        across = self.west <= other.east and other.west <= self.east
        return across and self.south <= other.north and other.south <= self.north


@dataclass(frozen=True, slots=True)
class Projection:
    """An azimuthal equidistant projection, with (0, 0) at this latitude and longitude.

    x runs east and y north. It keeps the bearing and the distance from its origin, so no two places
    share a point and neither the date line nor a pole is special. Within 100 km, lengths are true
    to 0.01%.
    """

    latitude: float
    longitude: float

    def to_metres(self, lat: float, lon: float) -> tuple[float, float]:
        """The (x, y) of a position in WGS 84 degrees."""
        phi = math.radians(self.latitude)
        out0, up0 = _in_meridian(phi)
        out, up = _in_meridian(math.radians(lat))
        turn = math.radians(lon - self.longitude)
        east = out * math.sin(turn)
        outward, upward = out * math.cos(turn) - out0, up - up0
        north = upward * math.cos(phi) - outward * math.sin(phi)
        height = upward * math.sin(phi) + outward * math.cos(phi)
        level = math.hypot(east, north)
        arc = _MEAN_RADIUS_M * math.atan2(level, _MEAN_RADIUS_M + height)
        return (east * arc / level, north * arc / level) if level else (0.0, arc)


def great_circle_m(lat1: float, lon1: float, lat2: float, lon2: float) -> float:
    """The great-circle distance at the Earth's mean radius, by the haversine formula."""
    phi1, phi2 = math.radians(lat1), math.radians(lat2)
    across = math.sin(math.radians(lon2 - lon1) / 2) ** 2
    haversine = math.sin((phi2 - phi1) / 2) ** 2 + math.cos(phi1) * math.cos(phi2) * across
    return 2 * _MEAN_RADIUS_M * math.asin(min(1.0, math.sqrt(haversine)))


def from_web_mercator(x: float, y: float) -> Point:
    """The longitude and latitude of a point of Web Mercator (EPSG:3857)."""
    longitude = (math.degrees(x / _EQUATOR_RADIUS_M) + 180) % 360 - 180
    return longitude, math.degrees(math.atan(math.sinh(y / _EQUATOR_RADIUS_M)))


def _in_meridian(phi: float) -> tuple[float, float]:
    """Metres from the Earth's axis, and from the plane of the equator."""
    radius = _EQUATOR_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(phi) ** 2)
    return radius * math.cos(phi), radius * (1 - _ECCENTRICITY_SQUARED) * math.sin(phi)
