"""Association, route and move variables: a path formulation of each commodity's flow.

Users are counted and not named where possible, which removes the symmetry between them.
"""

import math
from collections import defaultdict
from collections.abc import Collection

from controller.placement.milp.problem import Commodity, MilpUser, Problem
from controller.placement.milp.routes import Route
from controller.placement.milp.solver.program import (
    BranchPriority,
    MixedIntegerProgram,
    Terms,
    ones,
    scaled,
)


class CommodityFlow:
    """One commodity's variables, and its flow conservation constraint.

        sum(attached[user] for each user) = sum(users_on[route] for each route)

    A route has integer `counts` of users. A `per_user` route has a binary for each user instead,
    in `user_choices`. `users_on` has the variables of both kinds.
    """

    def __init__(
        self,
        program: MixedIntegerProgram,
        problem: Problem,
        commodity: Commodity,
        routes: list[Route],
        per_user: Collection[Route],
        max_age_moved: float,
    ) -> None:
        self._program = program
        self.commodity = commodity
        self.cells = problem.cells[commodity]
        self.attached = {
            user: program.integer(1, BranchPriority.ROUTE, (user, commodity)) for user in self.cells
        }
        self._max_age_moved = max_age_moved
        # Newcomers are counted apart where moves are limited, for `rounding_cuts.py`.
        newcomers = [
            user for user in self.cells if not user.previous_nodes and max_age_moved < math.inf
        ]
        unrestricted = sum(self._min_kept_stages(user) == 0 for user in self.cells) - len(newcomers)
        self.by_previous_nodes: dict[tuple[tuple[str, ...], Route], int] = {}
        """Counts for the users with the same previous nodes; newcomers have the empty tuple."""
        self.counts = {
            route: [self._new_count(unrestricted, route, None)] if unrestricted else []
            for route in routes
            if route not in per_user
        }
        self.user_choices = {
            route: {user: self._new_count(1, route, user) for user in self.cells}
            for route in routes
            if route in per_user
        }
        self.moved_age: Terms = []
        self.moved_stages: Terms = []
        counted: dict[MilpUser, Terms] = {}
        for user, attached in self.attached.items():
            choices = [(by_user[user], route) for route, by_user in self.user_choices.items()]
            counted[user] = [(attached, 1), *((choice, -1) for choice, _ in choices)]
            self._add_moves(user, [(x, r.moves_from(user.previous_nodes)) for x, r in choices])
            if choices and not user.previous_nodes:
                program.at_least(counted[user], 0)
        by_previous_nodes: defaultdict[tuple[str, ...], dict[MilpUser, Terms]] = defaultdict(dict)
        for user, terms in counted.items():
            if user.previous_nodes:
                by_previous_nodes[user.previous_nodes][user] = terms
        for previous_nodes, users in by_previous_nodes.items():
            self._add_history(previous_nodes, users)
        if newcomers:
            self._add_newcomers([counted[user] for user in newcomers])
        everyone = [term for terms in counted.values() for term in terms]
        program.equal(everyone + [(n, -1) for counts in self.counts.values() for n in counts], 0)
        self.users_on = self.counts | {
            route: list(by_user.values()) for route, by_user in self.user_choices.items()
        }

    def _new_count(self, upper: int, route: Route, owner: MilpUser | tuple[str, ...] | None) -> int:
        return self._program.sparse_integer(
            upper, BranchPriority.ROUTE, (self.commodity, route, owner)
        )

    def _min_kept_stages(self, user: MilpUser) -> int:
        """How many stages must stay on their nodes, under the limit on the age moved.

            max(0, stages - floor(max_age_moved / age))

        The limit rules out whole moves, of which a linear relaxation would make a fraction.
        """
        if user.age * len(user.previous_nodes) <= self._max_age_moved:
            return 0
        return len(user.previous_nodes) - int(self._max_age_moved // user.age)

    def _add_moves(self, user: MilpUser, stages: Terms) -> None:
        self.moved_stages += stages
        self.moved_age += scaled(stages, user.age)

    def _add_newcomers(self, users: list[Terms]) -> None:
        """Counts of their own for the newcomers.

        sum(counted[user] for each newcomer) = sum(count[newcomers, route] for each route)
        """
        terms = [term for present in users for term in present]
        for route, counts in self.counts.items():
            counts.append(self._new_count(len(users), route, ()))
            self.by_previous_nodes[(), route] = counts[-1]
            terms.append((counts[-1], -1))
        self._program.equal(terms, 0)

    def _add_history(self, previous_nodes: tuple[str, ...], users: dict[MilpUser, Terms]) -> None:
        """The moved stages of the users who have these previous nodes (equation 15).

            sum(share[user, kept] for each user) = sum(count[route] for routes that keep `kept`)
            sum(share[user, kept] for each kept) <= counted[user], with = if it must keep a stage
            moved_stages[user] = stages * counted[user] - sum(kept * share[user, kept])

        Each route that keeps a stage has a count for these users alone. Who gets those places is a
        transportation problem, so the shares need not be integers.
        """
        program = self._program
        places: defaultdict[int, list[int]] = defaultdict(list)
        min_kept = {user: self._min_kept_stages(user) for user in users}
        min_kept_by_any = max(1, min(min_kept.values()))
        for route, counts in self.counts.items():
            if (kept := len(previous_nodes) - route.moves_from(previous_nodes)) >= min_kept_by_any:
                counts.append(self._new_count(len(users), route, previous_nodes))
                places[kept].append(counts[-1])
                self.by_previous_nodes[previous_nodes, route] = counts[-1]
        keeps: dict[MilpUser, Terms] = {user: [] for user in users}
        for kept, counts in places.items():
            if len(users) == 1:
                keeps[next(iter(users))] += ones(counts, kept)
                continue
            shares = {user: program.real(1) for user in users if kept >= min_kept[user]}
            program.equal(ones(shares.values()) + ones(counts, -1), 0)
            for user, share in shares.items():
                keeps[user].append((share, kept))
        for user, present in users.items():
            add_row = program.equal if min_kept[user] else program.at_least
            add_row(present + ones((keep for keep, _ in keeps[user]), -1), 0)
            self._add_moves(user, scaled(present, len(previous_nodes)) + scaled(keeps[user], -1))
