"""A site's instances as counts of shapes, so that no two solutions differ by names alone."""

import math
from collections import defaultdict
from itertools import pairwise

from controller.placement.milp.formulation.instance_configs import Shape
from controller.placement.milp.problem import Problem, Site
from controller.placement.milp.solver.program import Program, Rank, Terms, ones, scaled

_TANGENTS = (1.0, 0.8, 0.6, 0.4, 0.2)  # as shares of the highest level


class Pool:
    """Equations 10-12. A pool is `exact` if it counts light instances as well as full ones."""

    def __init__(self, program: Program, problem: Problem, site: Site, *, exact: bool) -> None:
        self._program = program
        self._shapes = shapes = problem.shapes(site)
        self._exact = exact
        node_cores = problem.network.cores[site.node]
        total = program.integer(node_cores, Rank.RESOURCE, site)
        self.cores: Terms = [(total, 1)]
        allowed = shapes.every if exact else shapes.full
        if len(allowed) == 1 and allowed[0].cores == 1:
            self.counts = {allowed[0]: total}
        else:
            self.counts = {
                s: program.integer(node_cores // s.cores, Rank.SHAPE, (site, s) if exact else None)
                for s in allowed
            }
            program.at_most([*((n, s.cores) for s, n in self.counts.items()), (total, -1)], 0)
        self.speeds = allowed if shapes.ms_per_level else allowed[-1:]
        """The shapes that differ in delay, lightest first."""
        self.users: Terms = []
        self._on_shape: defaultdict[Shape, list[int]] = defaultdict(list)
        self._extra_cores: Terms = []

    def cap(self, shape: Shape, users: int) -> None:
        """Keeps some of an exact pool's `users` on instances of this shape or a lighter one."""
        self._on_shape[shape].append(users)

    def speed_up(self, users: Terms, most: int, slowest_ms: float) -> Terms:
        """An upper bound on the delay that `users` save in all, if each starts at `slowest_ms`."""
        shapes, program = self._shapes, self._program
        if not shapes.ms_per_level:
            return []
        levels = {}
        if self._exact:
            for shape in self.counts:
                self.cap(shape, part := program.optional_real(most))
                levels[part] = shape.level
        else:
            for cores_each, level in self._below_the_curve():
                part = program.optional_real(most)
                self._extra_cores.append((part, cores_each - 1 / shapes.highest_level))
                levels[part] = level
        program.equal(ones(levels) + scaled(users, -1), 0)
        return [(part, slowest_ms - shapes.ms_per_level * level) for part, level in levels.items()]

    def close(self) -> None:
        program = self._program
        program.at_most(self.users + [(n, -shape.users) for shape, n in self.counts.items()], 0)
        spare: Terms = []  # places on lighter instances that their own users leave free
        for shape, count in self.counts.items() if self._on_shape else ():
            left = program.real(math.inf)
            program.equal(
                [*spare, (count, shape.users), *ones([*self._on_shape[shape], left], -1)], 0
            )
            spare = [(left, 1)]
        if self._extra_cores:
            needed = scaled(self.users, 1 / self._shapes.highest_level) + self._extra_cores
            program.at_most(needed + scaled(self.cores, -1), 0)

    def _below_the_curve(self) -> list[tuple[float, float]]:
        """A user at level x takes 1/x cores. These are the corners of that curve's tangents."""
        highest, lowest = self._shapes.highest_level, 1 / self._shapes.most_cores
        levels = [share * highest for share in _TANGENTS if share * highest > lowest] + [lowest]
        corners = [(2 / (a + b), 2 * a * b / (a + b)) for a, b in pairwise(levels)]
        return [(1 / highest, highest), *corners, (1 / lowest, lowest)]
