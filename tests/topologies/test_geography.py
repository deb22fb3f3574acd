"""The map projection and the great-circle distance."""

import math

import pytest

from topologies.geography import Projection, great_circle_m


def test_projection_gives_the_lengths_of_wgs84_degrees():
    assert Projection(45, 7).to_metres(45.01, 7) == pytest.approx((0, 1111.32), abs=0.02)
    assert Projection(45, 7).to_metres(45, 7.01) == pytest.approx((788.47, 0), abs=0.06)
    assert Projection(45, 7).to_metres(45, 7) == (0, 0)


def test_the_date_line_and_the_far_side_of_the_earth():
    assert Projection(0, 179.99).to_metres(0, -179.99) == pytest.approx((2226.39, 0), abs=0.02)
    assert math.hypot(*Projection(10, 20).to_metres(-10, -160)) > 19e6
    assert great_circle_m(0, 179.5, 0, -179.5) == pytest.approx(111_195, abs=1)
