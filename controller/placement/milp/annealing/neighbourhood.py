"""The neighbourhood of the annealing: random steps that place one or two users anew."""

import math
from collections import defaultdict
from collections.abc import Sequence
from random import Random
from typing import TypeVar

from controller.placement.milp.annealing.penalty import Penalty, PlacementUsage
from controller.placement.milp.problem import (
    CandidateRoutes,
    Commodity,
    MilpUser,
    Problem,
    UserPlacement,
)

NeighbourStep = list[tuple[PlacementUsage, PlacementUsage]]
"""The old and the new usage of each user that a step changes."""

_T = TypeVar("_T")
_Proposal = tuple[MilpUser, str, tuple[str, ...]]  # a user, its gNB and its nodes
_NEWCOMER_WEIGHT = 12  # a newcomer is drawn this many times as often as the oldest users


class Neighbourhood:
    """Draws steps from the `current` placements. Young users, cheap to move, are drawn most."""

    def __init__(
        self,
        problem: Problem,
        candidates: CandidateRoutes,
        penalty: Penalty,
        usages: list[PlacementUsage],
        random: Random,
    ) -> None:
        self.current = {usage.placement.user: usage for usage in usages}
        self._problem, self._penalty, self._random = problem, penalty, random.random
        self._routes = {
            commodity: {r.nodes: r for r in routes} for commodity, routes in candidates.items()
        }
        self._servers = [node for node, cores in problem.network.cores.items() if cores]
        self._usages: dict[_Proposal, PlacementUsage | None] = {}
        self._multi_gnb_users = [user for user in self.current if len(problem.gnbs[user]) > 1]
        self._moved_users = {usage.placement.user: None for usage in usages if usage.age_moved}
        self._weighted_users = [
            u for u in self.current for _ in range(math.ceil(_NEWCOMER_WEIGHT / (1 + u.age)))
        ]
        self._users_by_service: defaultdict[str, list[MilpUser]] = defaultdict(list)
        for user in self._weighted_users:
            self._users_by_service[user.service].append(user)

    def draw(self) -> NeighbourStep:
        """A random step. Empty if it changes nothing or its route is not a candidate."""
        step = []
        for proposal in self._draw_proposals():
            if proposal not in self._usages:
                self._usages[proposal] = self._usage(*proposal)
            old, new = self.current[proposal[0]], self._usages[proposal]
            if new is None or new is old:
                break
            step.append((old, new))
        return step

    def accept(self, step: NeighbourStep) -> None:
        for _, usage in step:
            self.current[usage.placement.user] = usage
            if usage.age_moved:
                self._moved_users[usage.placement.user] = None
            else:
                self._moved_users.pop(usage.placement.user, None)

    def _draw_proposals(self) -> list[_Proposal]:
        """One of five kinds of step.

        A handover, a return to the previous nodes, a whole chain on one node, one stage's move, or
        a swap between two users.
        """
        pick, draw, gnbs = self._pick, self._random(), self._problem.gnbs
        if draw < 0.15 and self._multi_gnb_users:
            user = pick(self._multi_gnb_users)
            return [(user, pick(gnbs[user]), self.current[user].placement.route.nodes)]
        if draw < 0.3 and self._moved_users:
            placement = self.current[user := pick(list(self._moved_users))].placement
            replacement = (
                self._give_nodes(placement, pick(self._users_by_service[user.service]))
                if draw > 0.2
                else []
            )
            return [(user, pick(gnbs[user]), user.previous_nodes), *replacement]
        placement = self.current[user := pick(self._weighted_users)].placement
        gnb, nodes = placement.cell.gnb, placement.route.nodes
        if draw < 0.6:
            gnb = pick(gnbs[user])
            return [(user, gnb, (gnb if draw < 0.38 else pick(self._servers),) * len(nodes))]
        if draw < 0.85:
            stage = pick(range(len(nodes)))
            return [(user, gnb, (*nodes[:stage], pick(self._servers), *nodes[stage + 1 :]))]
        other = self.current[pick(self._users_by_service[user.service])].placement
        return self._give_nodes(placement, other.user) + self._give_nodes(other, user)

    def _give_nodes(self, placement: UserPlacement, receiver: MilpUser) -> list[_Proposal]:
        """Proposes the placement's nodes for another user."""
        if receiver is placement.user:
            return []
        return [(receiver, self.current[receiver].placement.cell.gnb, placement.route.nodes)]

    def _pick(self, items: Sequence[_T]) -> _T:
        """`Random.choice` takes several times as long."""
        return items[int(self._random() * len(items))]

    def _usage(self, user: MilpUser, gnb: str, nodes: tuple[str, ...]) -> PlacementUsage | None:
        commodity = Commodity(user.service, gnb)
        if (route := self._routes.get(commodity, {}).get(nodes)) is None:
            return None
        return self._penalty.usage(UserPlacement(user, self._problem.cells[commodity][user], route))
