"""Means with Student-t confidence intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from statistics import fmean, stdev

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A mean over seeds, with its confidence interval: `mean` plus or minus `margin`.

    One seed gives no interval.
    """

    mean: float
    margin: float | None
    seeds: int

    @property
    def low(self) -> float | None:
        return None if self.margin is None else self.mean - self.margin

    @property
    def high(self) -> float | None:
        return None if self.margin is None else self.mean + self.margin


def estimate(values: Sequence[float]) -> Estimate:
    """The mean and its interval, from one value per seed.

    The slots of one run depend on each other, so they are not a sample.
    """
    count = len(values)
    margin = t_critical(count - 1) * stdev(values) / math.sqrt(count) if count > 1 else None
    return Estimate(fmean(values), margin, count)


@cache
def t_critical(degrees: int) -> float:
    """The t for which P(|T| <= t) is `CONFIDENCE`, by bisection on atan(t / sqrt(degrees))."""
    low, high = 0.0, math.pi / 2
    while low < (angle := (low + high) / 2) < high:
        if _central_probability(angle, degrees) < CONFIDENCE:
            low = angle
        else:
            high = angle
    return math.sqrt(degrees) * math.tan(angle)


def _central_probability(angle: float, degrees: int) -> float:
    """P(|T| <= t) for Student's t, where `angle` is atan(t / sqrt(degrees)).

    For whole degrees of freedom, the distribution function is a finite series in cosines.
    """
    odd, cosine = degrees % 2, math.cos(angle)
    series, term = 0.0, cosine if odd else 1.0
    for power in range(odd, degrees - 1, 2):
        series += term
        term *= cosine**2 * (power + 1) / (power + 2)
    series *= math.sin(angle)
    return (angle + series) * 2 / math.pi if odd else series
