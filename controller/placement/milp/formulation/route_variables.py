"""One origin's users as counts on routes, with association and history (equations 9, 15)."""

import math
from collections import defaultdict
from collections.abc import Collection

from controller.placement.milp.problem import Candidate, Origin, Problem
from controller.placement.milp.routes import Route
from controller.placement.milp.solver.program import Program, Rank, Terms, ones, scaled


class Flow:
    """Users are counted, except on `personal` routes, where each has a variable."""

    def __init__(
        self,
        program: Program,
        problem: Problem,
        origin: Origin,
        routes: list[Route],
        personal: Collection[Route],
        most_age: float,
    ) -> None:
        self._program = program
        self.origin = origin
        self.cells = problem.cells[origin]
        self.attached = {
            user: program.integer(1, Rank.RESOURCE, (user, origin)) for user in self.cells
        }
        self._most_age = most_age
        # Newcomers are counted apart where moves are limited, for the sake of `remainders.py`.
        apart = [user for user in self.cells if not user.home and most_age < math.inf]
        free = sum(self._must_keep(user) == 0 for user in self.cells) - len(apart)
        self.by_home: dict[tuple[tuple[str, ...], Route], int] = {}
        """The counts that are for one home's users alone; a newcomer's home is empty."""
        self.counts = {
            route: [self._count(free, route, None)] if free else []
            for route in routes
            if route not in personal
        }
        self.picks = {
            route: {user: self._count(1, route, user) for user in self.cells}
            for route in routes
            if route in personal
        }
        self.moved_age: Terms = []
        self.moved_stages: Terms = []
        counted: dict[Candidate, Terms] = {}
        for user, attached in self.attached.items():
            picks = [(by_user[user], route) for route, by_user in self.picks.items()]
            counted[user] = [(attached, 1), *((pick, -1) for pick, _ in picks)]
            self._add_moves(user, [(pick, route.moves_from(user.home)) for pick, route in picks])
            if picks and not user.home:
                program.at_least(counted[user], 0)
        by_home: defaultdict[tuple[str, ...], dict[Candidate, Terms]] = defaultdict(dict)
        for user, terms in counted.items():
            if user.home:
                by_home[user.home][user] = terms
        for home, users in by_home.items():
            self._add_history(home, users)
        if apart:
            self._add_newcomers([counted[user] for user in apart])
        everyone = [term for terms in counted.values() for term in terms]
        program.equal(everyone + [(n, -1) for counts in self.counts.values() for n in counts], 0)
        self.users_on = self.counts | {r: list(picks.values()) for r, picks in self.picks.items()}

    def _count(self, most: int, route: Route, whose: Candidate | tuple[str, ...] | None) -> int:
        return self._program.optional_integer(most, Rank.ROUTE, (self.origin, route, whose))

    def _must_keep(self, user: Candidate) -> int:
        """A limit on the age moved rules out whole moves, of which a relaxation would make part."""
        if user.age * len(user.home) <= self._most_age:
            return 0
        return len(user.home) - int(self._most_age // user.age)

    def _add_moves(self, user: Candidate, stages: Terms) -> None:
        self.moved_stages += stages
        self.moved_age += scaled(stages, user.age)

    def _add_newcomers(self, users: list[Terms]) -> None:
        terms = [term for present in users for term in present]
        for route, counts in self.counts.items():
            counts.append(self._count(len(users), route, ()))
            self.by_home[(), route] = counts[-1]
            terms.append((counts[-1], -1))
        self._program.equal(terms, 0)

    def _add_history(self, home: tuple[str, ...], users: dict[Candidate, Terms]) -> None:
        """A user pays for moving every stage, less those that it keeps.

        Routes that keep any have a count of their own for each home. Who gets those places is a
        transport problem, so its variables need not be integers.
        """
        program = self._program
        places: defaultdict[int, list[int]] = defaultdict(list)
        fewest = {user: self._must_keep(user) for user in users}
        least_kept = max(1, min(fewest.values()))
        for route, counts in self.counts.items():
            if (kept := len(home) - route.moves_from(home)) >= least_kept:
                counts.append(self._count(len(users), route, home))
                places[kept].append(counts[-1])
                self.by_home[home, route] = counts[-1]
        keeps: dict[Candidate, Terms] = {user: [] for user in users}
        for kept, counts in places.items():
            if len(users) == 1:
                keeps[next(iter(users))] += ones(counts, kept)
                continue
            takers = {user: program.real(1) for user in users if kept >= fewest[user]}
            program.equal(ones(takers.values()) + ones(counts, -1), 0)
            for user, taker in takers.items():
                keeps[user].append((taker, kept))
        for user, present in users.items():
            add_row = program.equal if fewest[user] else program.at_least
            add_row(present + ones((keep for keep, _ in keeps[user]), -1), 0)
            self._add_moves(user, scaled(present, len(home)) + scaled(keeps[user], -1))
