"""The steps of a local search: new seats for one user or two, drawn at random."""

import math
from collections import defaultdict
from collections.abc import Sequence
from random import Random
from typing import TypeVar

from controller.placement.milp.annealing.penalty import Claim, Tally
from controller.placement.milp.problem import Candidate, Menu, Origin, Problem, Seat

Change = list[tuple[Claim, Claim]]
"""Each user's old claim and its new one."""

_T = TypeVar("_T")
_Wish = tuple[Candidate, str, tuple[str, ...]]  # a user, its gNB and its nodes
_DRAWS = 12  # a newcomer is drawn this many times as often as the oldest users


class Proposals:
    def __init__(
        self, problem: Problem, menu: Menu, tally: Tally, claims: list[Claim], random: Random
    ) -> None:
        self.held = {claim.seat.user: claim for claim in claims}
        self._problem, self._tally, self._random = problem, tally, random.random
        self._routes = {origin: {r.nodes: r for r in routes} for origin, routes in menu.items()}
        self._servers = [node for node, cores in problem.network.cores.items() if cores]
        self._claims: dict[_Wish, Claim | None] = {}
        self._roamers = [user for user in self.held if len(problem.gnbs[user]) > 1]
        self._movers = {claim.seat.user: None for claim in claims if claim.age_moved}
        self._draws = [u for u in self.held for _ in range(math.ceil(_DRAWS / (1 + u.age)))]
        self._peers: defaultdict[str, list[Candidate]] = defaultdict(list)
        for user in self._draws:
            self._peers[user.service].append(user)

    def draw(self) -> Change:
        """Empty if the draw changes nothing or is not on the menu."""
        change = []
        for wish in self._wishes():
            if wish not in self._claims:
                self._claims[wish] = self._claim(*wish)
            old, new = self.held[wish[0]], self._claims[wish]
            if new is None or new is old:
                break
            change.append((old, new))
        return change

    def accept(self, change: Change) -> None:
        for _, claim in change:
            self.held[claim.seat.user] = claim
            if claim.age_moved:
                self._movers[claim.seat.user] = None
            else:
                self._movers.pop(claim.seat.user, None)

    def _wishes(self) -> list[_Wish]:
        """A handover, a return home, a whole chain on one node, one stage's move, or a swap."""
        pick, draw, gnbs = self._pick, self._random(), self._problem.gnbs
        if draw < 0.15 and self._roamers:
            user = pick(self._roamers)
            return [(user, pick(gnbs[user]), self.held[user].seat.route.nodes)]
        if draw < 0.3 and self._movers:
            seat = self.held[user := pick(list(self._movers))].seat
            relief = self._hand_on(seat, pick(self._peers[user.service])) if draw > 0.2 else []
            return [(user, pick(gnbs[user]), user.home), *relief]
        seat = self.held[user := pick(self._draws)].seat
        gnb, nodes = seat.cell.gnb, seat.route.nodes
        if draw < 0.6:
            gnb = pick(gnbs[user])
            return [(user, gnb, (gnb if draw < 0.38 else pick(self._servers),) * len(nodes))]
        if draw < 0.85:
            stage = pick(range(len(nodes)))
            return [(user, gnb, (*nodes[:stage], pick(self._servers), *nodes[stage + 1 :]))]
        other = self.held[pick(self._peers[user.service])].seat
        return self._hand_on(seat, other.user) + self._hand_on(other, user)

    def _hand_on(self, seat: Seat, taker: Candidate) -> list[_Wish]:
        """Gives the seat's nodes to another user."""
        if taker is seat.user:
            return []
        return [(taker, self.held[taker].seat.cell.gnb, seat.route.nodes)]

    def _pick(self, items: Sequence[_T]) -> _T:
        """`Random.choice` takes several times as long."""
        return items[int(self._random() * len(items))]

    def _claim(self, user: Candidate, gnb: str, nodes: tuple[str, ...]) -> Claim | None:
        origin = Origin(user.service, gnb)
        if (route := self._routes.get(origin, {}).get(nodes)) is None:
            return None
        return self._tally.claim(Seat(user, self._problem.cells[origin][user], route))
