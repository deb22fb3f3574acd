"""Packs users into instances, greedily keeping their last ones, and explains the rejections."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

from controller.placement.allocation.embedding import ChainRequest
from controller.placement.allocation.first_fit import NO_COVERAGE, FirstFit
from controller.placement.allocation.state import AllocationState
from controller.placement.milp.decoding.instance_sizing import InstanceSizing
from controller.placement.milp.instance_configs import InstanceConfig
from controller.placement.milp.problem import MilpUser, Problem, StageLocation, UserPlacement
from controller.placement.plan import Assignment, Instance, Plan, Rejection


@dataclass(eq=False)
class _MergedInstance:
    """One instance that stands for `units` instances of the same configuration."""

    config: InstanceConfig
    id: str | None = None
    units: int = 0
    users: list[MilpUser] = field(default_factory=list)

    @property
    def free(self) -> int:
        return self.units * self.config.users - len(self.users)


def pack_instances(
    problem: Problem, placements: Sequence[UserPlacement], sizing: InstanceSizing
) -> Plan:
    """Builds the plan. It is unchecked, and its rejections have no reasons yet."""
    previous = problem.previous
    at_location: defaultdict[StageLocation, dict[MilpUser, str | None]] = defaultdict(dict)
    for placement in placements:
        before = previous.assignment_by_user.get(placement.user.id)
        for location in placement.locations:
            stays = (
                before is not None
                and placement.user.previous_nodes[location.stage] == location.node
            )
            at_location[location][placement.user] = (
                before.instances[location.stage] if before and stays else None
            )
    numbered = (f"i{problem.demand.slot}-{number}" for number in count(1))
    fresh_ids = (id_ for id_ in numbered if id_ not in previous.instance_by_id)
    instances, id_of = [], {}
    for location, previous_ids in at_location.items():
        needs = {
            u: sizing.needs[u, location].occupancy
            for u in previous_ids
            if (u, location) in sizing.needs
        }
        max_cores = problem.configs(location).max_cores
        for bin_ in _fill(previous_ids, needs, sizing.counts[location], max_cores):
            id_ = bin_.id or next(fresh_ids)
            cores = math.ceil(len(bin_.users) / bin_.config.users) * bin_.config.cores
            instances.append(Instance(id_, location.service, location.stage, location.node, cores))
            id_of.update({(user, location.stage): id_ for user in bin_.users})
    placement_of = {placement.user: placement for placement in placements}
    assignments, rejections = [], []
    for user in problem.users:
        if taken := placement_of.get(user):
            chain = tuple(id_of[user, stage] for stage in range(len(taken.route.nodes)))
            assignments.append(Assignment(user.id, taken.cell.gnb, chain, user.age))
        else:
            rejections.append(Rejection(user.id, ""))
    return Plan(tuple(instances), tuple(assignments), tuple(rejections))


def _fill(
    previous_ids: Mapping[MilpUser, str | None],
    needs: Mapping[MilpUser, float],
    counts: Mapping[InstanceConfig, int],
    max_cores: int,
) -> Iterator[_MergedInstance]:
    """One location's instances.

    The lowest occupancies go to the users who need them. Other users stay with those who shared
    their previous instance.
    """
    waiting = dict(previous_ids)
    configs = sorted(counts, key=lambda config: config.occupancy)
    taken_ids: set[str | None] = {None}
    for index, config in enumerate(configs):
        next_occupancy = configs[index + 1].occupancy if index + 1 < len(configs) else math.inf
        # Users who need a low occupancy come first, or they could find no such place left.
        ids = {id_ for user, id_ in waiting.items() if needs.get(user, math.inf) < next_occupancy}
        order = sorted(
            waiting,
            key=lambda u: (
                needs.get(u, math.inf),
                previous_ids[u] not in ids,
                previous_ids[u] is None,
                previous_ids[u] or "",
            ),
        )
        users = {user: waiting.pop(user) for user in order[: counts[config] * config.users]}
        bins = _merge(users, config, max_cores // config.cores, taken_ids)
        taken_ids.update(bin_.id for bin_ in bins)
        yield from (bin_ for bin_ in bins if bin_.users)


def _merge(
    previous_ids: Mapping[MilpUser, str | None],
    config: InstanceConfig,
    max_units: int,
    taken: set[str | None],
) -> list[_MergedInstance]:
    """Merges the fewest units that hold the users, so that most users keep their instance's id."""
    unplaced = Counter(id_ for id_ in previous_ids.values() if id_ not in taken)
    by_id = {id_: _MergedInstance(config, id_) for id_ in unplaced}
    bins = list(by_id.values())
    for _ in range(math.ceil(len(previous_ids) / config.users)):
        growable = [bin_ for bin_ in bins if bin_.units < max_units]
        if not growable:
            bins += (growable := [_MergedInstance(config)])
        best = max(growable, key=lambda b: min(max(unplaced[b.id], 0), config.users))
        best.units += 1
        unplaced[best.id] -= config.users
    others = []
    for user, id_ in previous_ids.items():
        if id_ in by_id and by_id[id_].free:
            by_id[id_].users.append(user)
        else:
            others.append(user)
    for user in others:
        next(bin_ for bin_ in bins if bin_.free).users.append(user)
    return [bin_ for bin_ in bins if bin_.users]


def explain_rejections(problem: Problem, plan: Plan) -> Plan:
    """The plan with a reason for each rejection, found by first fit beside the served users.

    If first fit can embed a rejected user, as can happen when a solve is cut short, it is served.
    """
    if not plan.rejections:
        return plan
    state, coverage = AllocationState(problem.network), problem.network.coverage(problem.demand)
    vnfs = {
        i.id: state.make_instance(i.service, i.stage, i.node, i.cores, i.id) for i in plan.instances
    }
    waiting = []
    for user in problem.users:
        service, legs = problem.scenario.services[user.service], state.legs[user.service]
        request = ChainRequest(
            user.id, user.service, service, legs, user.age, coverage[user.id], ()
        )
        if assignment := plan.assignment_by_user.get(user.id):
            cell = next(cell for cell in request.cells if cell.gnb == assignment.gnb)
            embedding = state.candidate(request, cell, tuple(vnfs[i] for i in assignment.instances))
            assert embedding, f"{user.id} of a checked plan has no route"
            cause = state.infeasibility(embedding)
            assert cause is None, f"{user.id} of a checked plan is infeasible: {cause}"
            state.add(embedding)
        else:
            waiting.append((request, user.previous_nodes))
    rejections = []
    for request, previous_nodes in sorted(waiting, key=lambda each: -each[0].age):
        search = FirstFit(state, request)
        if not request.cells:
            rejections.append(NO_COVERAGE.rejection(request.user))
        elif not search.try_embed(request.cells):
            rejections.append(search.rejection(previous_nodes))
    # `plan` stands in for the slot before only so that new ids differ from its own.
    taken = Plan(plan.instances + problem.previous.instances)
    return state.to_plan(problem.demand, taken, rejections)
