"""From counts of shapes to named instances, with users kept on their own where they can be."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

from controller.placement.milp.decoding.instance_sizing import Sizing
from controller.placement.milp.formulation.instance_configs import Shape
from controller.placement.milp.problem import Candidate, Problem, Seat, Site
from controller.placement.plan import Assignment, Instance, Plan, Rejection


@dataclass(eq=False)
class _Bin:
    """An instance that is `units` of one shape, merged."""

    shape: Shape
    id: str | None = None
    units: int = 0
    users: list[Candidate] = field(default_factory=list)

    @property
    def free(self) -> int:
        return self.units * self.shape.users - len(self.users)


def pack(problem: Problem, seats: Sequence[Seat], sizing: Sizing) -> Plan:
    """The plan is unchecked, and its rejections have no reasons yet."""
    previous = problem.previous
    at_site: defaultdict[Site, dict[Candidate, str | None]] = defaultdict(dict)
    for seat in seats:
        before = previous.assignment_by_user.get(seat.user.id)
        for site in seat.sites:
            stays = before is not None and seat.user.home[site.stage] == site.node
            at_site[site][seat.user] = before.instances[site.stage] if before and stays else None
    numbered = (f"i{problem.demand.slot}-{number}" for number in count(1))
    fresh_ids = (id_ for id_ in numbered if id_ not in previous.instance_by_id)
    instances, id_of = [], {}
    for site, own in at_site.items():
        needs = {u: sizing.needs[u, site].level for u in own if (u, site) in sizing.needs}
        most_cores = problem.shapes(site).most_cores
        for bin_ in _fill(own, needs, sizing.counts[site], most_cores):
            id_ = bin_.id or next(fresh_ids)
            cores = math.ceil(len(bin_.users) / bin_.shape.users) * bin_.shape.cores
            instances.append(Instance(id_, site.service, site.stage, site.node, cores))
            id_of.update({(user, site.stage): id_ for user in bin_.users})
    seat_of = {seat.user: seat for seat in seats}
    assignments, rejections = [], []
    for user in problem.users:
        if taken := seat_of.get(user):
            chain = tuple(id_of[user, stage] for stage in range(len(taken.route.nodes)))
            assignments.append(Assignment(user.id, taken.cell.gnb, chain, user.age))
        else:
            rejections.append(Rejection(user.id, ""))
    return Plan(tuple(instances), tuple(assignments), tuple(rejections))


def _fill(
    own: Mapping[Candidate, str | None],
    needs: Mapping[Candidate, float],
    counts: Mapping[Shape, int],
    most_cores: int,
) -> Iterator[_Bin]:
    """The lightest shapes go to those who need them; others join their former neighbours."""
    waiting = dict(own)
    shapes = sorted(counts, key=lambda shape: shape.level)
    taken_ids: set[str | None] = {None}
    for index, shape in enumerate(shapes):
        next_level = shapes[index + 1].level if index + 1 < len(shapes) else math.inf
        # If the lighter places went to anyone else, the neediest could find none left.
        ids = {id_ for user, id_ in waiting.items() if needs.get(user, math.inf) < next_level}
        order = sorted(
            waiting,
            key=lambda u: (needs.get(u, math.inf), own[u] not in ids, own[u] is None, own[u] or ""),
        )
        users = {user: waiting.pop(user) for user in order[: counts[shape] * shape.users]}
        bins = _merge(users, shape, most_cores // shape.cores, taken_ids)
        taken_ids.update(bin_.id for bin_ in bins)
        yield from (bin_ for bin_ in bins if bin_.users)


def _merge(
    own: Mapping[Candidate, str | None], shape: Shape, most_units: int, taken: set[str | None]
) -> list[_Bin]:
    """The fewest units that hold the users; each goes where it keeps most in their instance."""
    unplaced = Counter(id_ for id_ in own.values() if id_ not in taken)
    by_id = {id_: _Bin(shape, id_) for id_ in unplaced}
    bins = list(by_id.values())
    for _ in range(math.ceil(len(own) / shape.users)):
        growable = [bin_ for bin_ in bins if bin_.units < most_units]
        if not growable:
            bins += (growable := [_Bin(shape)])
        best = max(growable, key=lambda b: min(max(unplaced[b.id], 0), shape.users))
        best.units += 1
        unplaced[best.id] -= shape.users
    others = []
    for user, id_ in own.items():
        if id_ in by_id and by_id[id_].free:
            by_id[id_].users.append(user)
        else:
            others.append(user)
    for user in others:
        next(bin_ for bin_ in bins if bin_.free).users.append(user)
    return [bin_ for bin_ in bins if bin_.users]
