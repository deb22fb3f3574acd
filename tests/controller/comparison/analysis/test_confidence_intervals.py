"""Student's t, and the intervals made with it."""

import pytest

from controller.comparison.analysis.confidence_intervals import Estimate, estimate, t_critical


@pytest.mark.parametrize(
    ("degrees", "t"), [(1, 12.706), (2, 4.303), (3, 3.182), (4, 2.776), (29, 2.045), (1000, 1.962)]
)
def test_critical_values_are_those_of_the_printed_tables(degrees, t):
    assert t_critical(degrees) == pytest.approx(t, abs=5e-4)


def test_an_interval_needs_two_seeds():
    five = estimate([1, 2, 3, 4, 5])
    assert (five.low, five.mean, five.high) == pytest.approx((1.0368, 3, 4.9632), abs=1e-4)
    assert estimate([7]) == Estimate(7, None, 1)
