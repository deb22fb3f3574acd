"""The bucket bounds of the Prometheus histograms, in seconds, spaced geometrically."""

import math

from topologies.scenario.schema import Scenario

_DELAY_STEPS = 60  # per decade: neighbours are 4% apart, which bounds a quantile's error
_SHORTEST_S, _LONGEST_S = 1e-4, 10.0


def delay_buckets(scenario: Scenario) -> list[float]:
    """Bounds for frame delays. Each budget is one of them.

    They are close from the smallest air delay to twice the largest budget, and wide above that.
    """
    budgets_s = {service.budget_ms / 1000 for service in scenario.services.values()}
    low_s = max(2 * scenario.radio.tti_ms / 1000, _SHORTEST_S)
    high_s = min(max(2 * max(budgets_s), 10 * low_s), _LONGEST_S)
    overload_s = {high_s * factor for factor in (2, 4, 8)}
    return sorted(_geometric(low_s, high_s, _DELAY_STEPS) | budgets_s | overload_s)


def interruption_buckets() -> list[float]:
    return sorted(_geometric(_SHORTEST_S, _LONGEST_S, 10))


def _geometric(low: float, high: float, per_decade: int) -> set[float]:
    first, last = math.floor(math.log10(low) * per_decade), math.ceil(math.log10(high) * per_decade)
    return {float(f"{10 ** (step / per_decade):.4g}") for step in range(first, last + 1)}
