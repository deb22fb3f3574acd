"""The sizes and loads that an instance of one stage can have (equations 10-13, 18)."""

import math
from functools import cached_property
from typing import NamedTuple

from controller.placement.formulas import drain_ms, instance_capacity_mbps
from topologies.scenario.schema import Scenario


class Shape(NamedTuple):
    """An instance. Its delay depends on its `level` alone, so k alike can merge into one."""

    cores: int
    users: int

    @property
    def level(self) -> float:
        return self.users / self.cores


Pattern = tuple[Shape, ...]
"""For each stage of a user's chain, the most loaded instance that it may be on."""


class Shapes:
    """For a stage with `users` users in all, on a node that has `node_cores`."""

    def __init__(
        self, scenario: Scenario, service: str, stage: int, users: int, node_cores: int
    ) -> None:
        rate_mbps = scenario.services[service].rate_mbps
        core_mbps = instance_capacity_mbps(scenario, service, stage, 1)
        self.most_cores = min(scenario.compute.max_cores_per_instance, node_cores)
        self.ms_per_level = drain_ms(scenario.frame_ms, rate_mbps, core_mbps)
        self._users = users
        self._top_level = min(
            scenario.services[service].users_per_core, core_mbps / rate_mbps * (1 + 1e-9)
        )

    @cached_property
    def full(self) -> list[Shape]:
        """The full instances that no set of smaller ones replaces; mostly just that of 1 core."""
        shapes: list[Shape] = []
        for cores in range(max(1, math.floor(1 / self._top_level)), self.most_cores + 1):
            places = self._places(cores)
            if places > max((s.users + self._places(cores - s.cores) for s in shapes), default=0):
                shapes.append(Shape(cores, places))
            if places == self._users:
                break
        return shapes

    @cached_property
    def every(self) -> list[Shape]:
        """The smallest instance of each level, lightest first."""
        shapes = (
            Shape(cores, users)
            for cores in range(1, self.most_cores + 1)
            for users in range(1, self._places(cores) + 1)
            if math.gcd(cores, users) == 1
        )
        return sorted(shapes, key=lambda shape: shape.level)

    @cached_property
    def highest_level(self) -> float:
        return max(shape.level for shape in self.full)

    @property
    def slowest_ms(self) -> float:
        return self.ms_per_level * self.highest_level

    @property
    def fastest_ms(self) -> float:
        return self.ms_per_level / self.most_cores

    def _places(self, cores: int) -> int:
        return min(self._users, math.floor(cores * self._top_level))
