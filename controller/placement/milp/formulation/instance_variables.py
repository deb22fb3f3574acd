"""Instance variables: how many instances of each configuration run at a location.

Counting them removes symmetry: no two solutions differ only in the instances' names.
"""

import math
from collections import defaultdict
from itertools import pairwise

from controller.placement.milp.instance_configs import InstanceConfig
from controller.placement.milp.problem import Problem, StageLocation
from controller.placement.milp.solver.program import (
    BranchPriority,
    MixedIntegerProgram,
    Terms,
    ones,
    scaled,
)

_TANGENTS = (1.0, 0.8, 0.6, 0.4, 0.2)  # as shares of the maximum occupancy


class InstancePool:
    """The `cores` and instance `counts` of one stage on one node (equations 10-12).

        sum(config.cores * counts[config]) <= cores

    An `exact` pool has a count for every occupancy; any other has only fully loaded instances.
    Callers fill in `users` and make their reservations, then call `add_constraints` once.
    """

    def __init__(
        self,
        program: MixedIntegerProgram,
        problem: Problem,
        location: StageLocation,
        *,
        exact: bool,
    ) -> None:
        self._program = program
        self._configs = configs = problem.configs(location)
        self._exact = exact
        node_cores = problem.network.cores[location.node]
        total = program.integer(node_cores, BranchPriority.RESOURCE, location)
        self.cores: Terms = [(total, 1)]
        allowed = configs.distinct if exact else configs.full
        if len(allowed) == 1 and allowed[0].cores == 1:
            self.counts = {allowed[0]: total}
        else:
            self.counts = {
                s: program.integer(
                    node_cores // s.cores,
                    BranchPriority.INSTANCE_CONFIG,
                    (location, s) if exact else None,
                )
                for s in allowed
            }
            program.at_most([*((n, s.cores) for s, n in self.counts.items()), (total, -1)], 0)
        self.delay_configs = allowed if configs.ms_per_occupancy else allowed[-1:]
        """The configurations that differ in delay, lowest occupancy first."""
        self.users: Terms = []
        self._reserved: defaultdict[InstanceConfig, list[int]] = defaultdict(list)
        self._extra_cores: Terms = []

    def reserve(self, config: InstanceConfig, users: int) -> None:
        """Reserves places in an exact pool for the variable `users`, at this occupancy or lower."""
        self._reserved[config].append(users)

    def add_delay_savings(self, users: Terms, max_users: int, slowest_ms: float) -> Terms:
        """Returns an upper bound on the delay that `users` save in all, against `slowest_ms` each.

            sum(part[occupancy]) = users
            savings = sum((slowest_ms - ms_per_occupancy * occupancy) * part[occupancy])

        In an exact pool the parts reserve places. In any other they need extra cores.
        """
        configs, program = self._configs, self._program
        if not configs.ms_per_occupancy:
            return []
        occupancies = {}
        if self._exact:
            for config in self.counts:
                self.reserve(config, part := program.sparse_real(max_users))
                occupancies[part] = config.occupancy
        else:
            for cores_each, occupancy in self._tangent_corners():
                part = program.sparse_real(max_users)
                self._extra_cores.append((part, cores_each - 1 / configs.max_occupancy))
                occupancies[part] = occupancy
        program.equal(ones(occupancies) + scaled(users, -1), 0)
        return [
            (part, slowest_ms - configs.ms_per_occupancy * occupancy)
            for part, occupancy in occupancies.items()
        ]

    def add_constraints(self) -> None:
        """The instances have places for all users, for the reservations and for the savings.

        users <= sum(config.users * counts[config])
        reserved places up to an occupancy <= places up to that occupancy, for each occupancy
        users / max_occupancy + extra cores <= cores
        """
        program = self._program
        program.at_most(self.users + [(n, -config.users) for config, n in self.counts.items()], 0)
        spare: Terms = []  # unreserved places on instances of lower occupancy
        for config, count in self.counts.items() if self._reserved else ():
            left = program.real(math.inf)
            program.equal(
                [*spare, (count, config.users), *ones([*self._reserved[config], left], -1)], 0
            )
            spare = [(left, 1)]
        if self._extra_cores:
            needed = scaled(self.users, 1 / self._configs.max_occupancy) + self._extra_cores
            program.at_most(needed + scaled(self.cores, -1), 0)

    def _tangent_corners(self) -> list[tuple[float, float]]:
        """An outer approximation of the curve 1/x, the cores that a user takes at occupancy x.

        Returns (cores, occupancy) at the curve's ends and where neighbouring tangents meet.
        """
        highest, lowest = self._configs.max_occupancy, 1 / self._configs.max_cores
        occupancies = [share * highest for share in _TANGENTS if share * highest > lowest] + [
            lowest
        ]
        corners = [(2 / (a + b), 2 * a * b / (a + b)) for a, b in pairwise(occupancies)]
        return [(1 / highest, highest), *corners, (1 / lowest, lowest)]
