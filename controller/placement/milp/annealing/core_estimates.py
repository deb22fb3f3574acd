"""Estimates of the cores that a stage needs. Annealing cannot afford a MILP for each step."""

from collections.abc import Iterable, Sequence
from itertools import product

from controller.placement.milp.instance_configs import StageConfigs

OccupancyNeeds = tuple[tuple[float, int], ...]
"""Pairs of (highest occupancy allowed, number of users), lowest occupancy first."""

_MAX_FRONT_SIZE = 200


class CoreEstimator:
    """Computes the estimates, and caches them."""

    def __init__(self) -> None:
        self._fronts: dict[
            tuple[StageConfigs, ...], tuple[list[float], list[tuple[float, ...]]]
        ] = {}
        self._cores: dict[tuple[StageConfigs, OccupancyNeeds], int] = {}

    def pareto_front(
        self, stages: Sequence[StageConfigs]
    ) -> tuple[list[float], list[tuple[float, ...]]]:
        """The Pareto front of a chain's delay against its cores per user, fastest first.

        Returns each point's delay, and its occupancy for each stage. A long front is thinned.
        """
        if (key := tuple(stages)) not in self._fronts:
            front: list[tuple[float, float, tuple[float, ...]]] = [(0.0, 0.0, ())]
            for configs in stages:
                longer = sorted(
                    (
                        ms + configs.ms_per_occupancy * s.occupancy,
                        cores + 1 / s.occupancy,
                        (*occupancies, s.occupancy),
                    )
                    for (ms, cores, occupancies), s in product(front, configs.distinct)
                )
                front = []
                for pattern in longer:
                    if not front or pattern[1] < front[-1][1] - 1e-9:
                        front.append(pattern)
                front = front[: -1 : 1 + len(front) // _MAX_FRONT_SIZE] + front[-1:]
            self._fronts[key] = (
                [ms for ms, _, _ in front],
                [occupancies for _, _, occupancies in front],
            )
        return self._fronts[key]

    def cores(self, configs: StageConfigs, needs: OccupancyNeeds) -> int:
        """The cores for one location. Instances are filled in order of the users' needs."""
        if not (needs := _without(needs, 0)):
            return 0
        if (key := (configs, needs)) not in self._cores:
            occupancy, users = needs[0]
            allowed = [config for config in configs.distinct if config.occupancy <= occupancy]
            # Only the last few users leave a choice, and the rest would deepen the recursion.
            if (bulk := users // allowed[-1].users - 1) > 0:
                choices = [(bulk * allowed[-1].cores, bulk * allowed[-1].users)]
            else:
                choices = list({config.cores: config for config in allowed}.values())
            self._cores[key] = min(
                cores + self.cores(configs, _without(needs, taken)) for cores, taken in choices
            )
        return self._cores[key]


def _without(needs: Iterable[tuple[float, int]], users: int) -> OccupancyNeeds:
    """`needs` without its first `users` users."""
    left = []
    for occupancy, count in needs:
        if count > users:
            left.append((occupancy, count - users))
        users = max(0, users - count)
    return tuple(left)
