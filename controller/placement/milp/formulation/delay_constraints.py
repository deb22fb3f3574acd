"""The delay budget of the users in one corridor (equations 16-19 and 21).

A corridor's `excess` is how far over budget its farthest user would be on full instances. Each of
its users has to save that much, on lighter instances or by being nearer to the gNB.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise, product

from controller.placement.milp.formulation.instance_configs import Pattern
from controller.placement.milp.formulation.instance_variables import Pool
from controller.placement.milp.formulation.route_variables import Flow
from controller.placement.milp.problem import Candidate, Origin, Problem, Site, sites_of
from controller.placement.milp.routes import Crossings, Route
from controller.placement.milp.solver.program import Ladder, Program, Rank, Terms, ones, scaled
from topologies.network import Hop

Patterns = dict[tuple[Origin, Route, Candidate | None], dict[Pattern, int]]
"""How many of a route's users take each pattern; for one user, where they are told apart."""


@dataclass(frozen=True)
class Shared:
    """What corridors share. `loads` has the variable of each hop's load in Mbit/s."""

    program: Program
    problem: Problem
    pools: Mapping[Site, Pool]
    loads: Mapping[Hop, int]
    patterns: Patterns


class Corridor:
    """Each user of a `patterned` route saves the excess; the other `routes` do on average."""

    def __init__(
        self,
        shared: Shared,
        flow: Flow,
        crossings: Crossings,
        routes: list[Route],
        patterned: Collection[Route],
    ) -> None:
        self._shared, self._flow, self._program = shared, flow, shared.program
        self._name = flow.origin, frozenset(routes)
        self._stages = shared.problem.stage_shapes(flow.origin.service)
        airs_ms = [cell.air_ms for cell in flow.cells.values()]
        self._air_ms, self._air_spread_ms = max(airs_ms), max(airs_ms) - min(airs_ms)
        self._most_ms = self._air_spread_ms + sum(s.slowest_ms - s.fastest_ms for s in self._stages)
        self.excess = self._program.real(self._most_ms, (self._name, crossings))
        self._used = self._program.integer(1, Rank.CORRIDOR, self._name)
        self._add_excess(crossings)
        rungs = [rung for r in routes if r in patterned for rung in self._add_patterns(r)]
        if rungs:
            self._program.ladders.append(Ladder(self.excess, rungs))
        saved = rungs + self._most_saved([route for route in routes if route not in patterned])
        self._hold_mean(ones(n for route in routes for n in flow.users_on[route]), saved)

    def _add_excess(self, crossings: Crossings) -> None:
        program, problem, loads = self._program, self._shared.problem, self._shared.loads
        room_ms = (
            problem.scenario.services[self._flow.origin.service].budget_ms
            - self._air_ms
            - problem.links_ms(crossings, {})
            - sum(shapes.slowest_ms for shapes in self._stages)
        )
        queueing = [(loads[hop], problem.ms_per_mbps(hop)) for hop, _ in sorted(crossings)]
        big_ms = max(0.0, sum(program.uppers[load] * ms for load, ms in queueing) - room_ms)
        program.at_most([*queueing, (self.excess, -1), (self._used, big_ms)], room_ms + big_ms)
        program.at_most([(self.excess, 1), (self._used, -self._most_ms)], 0)

    def _add_patterns(self, route: Route) -> Terms:
        """The users of each pattern, with what each saves. Counted users pass for the nearest."""
        flow, program = self._flow, self._program
        pools = [self._shared.pools[site] for site in sites_of(flow.origin.service, route)]
        groups: list[tuple[Candidate | None, list[int], float]]
        if route in flow.picks:
            picks = flow.picks[route].items()
            groups = [(u, [pick], self._air_ms - flow.cells[u].air_ms) for u, pick in picks]
        else:
            groups = [(None, flow.counts[route], self._air_spread_ms)]
        rungs = []
        for user, users, nearer_ms in groups:
            takers = self._shared.patterns[flow.origin, route, user] = {}
            for pattern in product(*(pool.speeds for pool in pools)):
                name = flow.origin, route, user, pattern
                takers[pattern] = program.optional_integer(len(flow.cells), Rank.PATTERN, name)
                saved_ms = nearer_ms
                for pool, shapes, shape in zip(pools, self._stages, pattern, strict=True):
                    pool.cap(shape, takers[pattern])
                    saved_ms += shapes.slowest_ms - shapes.ms_per_level * shape.level
                rungs.append((takers[pattern], saved_ms))
            program.equal(ones(takers.values()) + ones(users, -1), 0)
        return rungs

    def _most_saved(self, routes: list[Route]) -> Terms:
        flow = self._flow
        saved: Terms = []
        at_site: defaultdict[Site, Terms] = defaultdict(list)
        for route in routes:
            saved += ones(flow.counts[route], self._air_spread_ms)
            for site in sites_of(flow.origin.service, route):
                at_site[site] += ones(flow.counts[route])
        for site, users in at_site.items():
            slowest_ms = self._stages[site.stage].slowest_ms
            saved += self._shared.pools[site].speed_up(users, len(flow.cells), slowest_ms)
        return saved

    def _hold_mean(self, users: Terms, saved: Terms) -> None:
        """`saved >= users x excess`, which is linear with `users` as a row of ones, then zeros."""
        program, flow, big_ms = self._program, self._flow, self._most_ms
        row = [program.integer(1, Rank.TOTAL, (self._name, n)) for n in range(len(flow.cells))]
        program.equal(ones(row) + scaled(users, -1), 0)
        owed = [program.real(big_ms) for _ in row]
        for debt, (before, present) in zip(owed, pairwise([self._used, *row]), strict=True):
            program.at_most([(present, 1), (before, -1)], 0)
            program.at_most(
                [(self.excess, 1), (debt, -1), (present, big_ms), (self._used, -big_ms)], 0
            )
        program.at_least(saved + ones(owed, -1), 0)
        # A cut: users with no other gNB owe the excess, unless they take another route or none.
        bound = [
            x for user, x in flow.attached.items() if len(self._shared.problem.gnbs[user]) == 1
        ]
        waived = (
            ones(flow.attached.values(), big_ms) + scaled(users, -big_ms) + ones(bound, -big_ms)
        )
        program.at_least([*saved, *waived, (self.excess, -len(bound))], -big_ms * len(bound))
