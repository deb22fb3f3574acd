"""The model's formulas that the evaluator, the checker and the algorithms share."""

import math

from topologies.scenario.schema import Scenario

ROUNDING_FACTOR = 1 + 1e-9


def within(value: float, limit: float) -> bool:
    """`value <= limit`, with a tolerance only for the rounding error of a sum of floats."""
    return value <= limit * ROUNDING_FACTOR


def instance_capacity_mbps(scenario: Scenario, service: str, stage: int, cores: int) -> float:
    """The load at which an instance is busy all the time."""
    cycles_per_bit = scenario.services[service].chain[stage].cycles_per_bit
    speed_mhz = cores * scenario.compute.clock_ghz * 1000
    return speed_mhz / cycles_per_bit if cycles_per_bit else math.inf


def drain_ms(frame_ms: float, load_mbps: float, capacity_mbps: float) -> float:
    """Time to drain one burst from everyone who shares a link or an instance (equations 16, 18)."""
    return frame_ms * load_mbps / capacity_mbps
