"""The last repair of a plan that is late in the simulator: some of its users are rejected."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from controller.budget_correction.replications import DelayBound
from controller.placement.plan import Plan, Rejection
from controller.placement.slots import SlotOutcome

_FIRST_SHARE = 1 / 8
_STEPS_FOR_NEW_USERS = 4
_STEPS_FOR_LATE_USERS = 8
HURRIED_STEP = 2
"""The step to start at when time is short. Its share is a half."""


def without_late_users(outcome: SlotOutcome, bounds: Mapping[str, DelayBound], step: int) -> Plan:
    """Rejects a share of the late users, youngest first. The share doubles with each step.

    Late users often share a queue, so removing a few can put the others on time. Where users of the
    slot before are late, the new users in their queues go first. After some steps the users
    nearest to their budget go too, so that the steps end.
    """
    plan, services = outcome.plan, outcome.network.scenario.services
    budgets_ms = {u: services[outcome.demand.user_by_id[u].service].budget_ms for u in bounds}
    excess = {user: bound.bound_ms / budgets_ms[user] for user, bound in bounds.items()}
    late = [user for user in bounds if excess[user] > 1]
    late.sort(key=lambda user: (plan.assignment_by_user[user].age, -excess[user]))
    if step < _STEPS_FOR_NEW_USERS:
        late = _new_users_beside(outcome, late) or late
    removed = late[: math.ceil(len(late) * min(_FIRST_SHARE * 2**step, 1))]
    if step >= _STEPS_FOR_LATE_USERS:
        count = len(late) * 2 ** (step - _STEPS_FOR_LATE_USERS + 1)
        removed = sorted(bounds, key=excess.__getitem__, reverse=True)[:count]
    reasons = {user: _reason(bounds.get(user), budgets_ms.get(user, 0.0)) for user in removed}
    assignments = tuple(each for each in plan.assignments if each.user not in reasons)
    used = {id_ for each in assignments for id_ in each.instances}
    return replace(
        plan,
        instances=tuple(instance for instance in plan.instances if instance.id in used),
        assignments=assignments,
        rejections=(*plan.rejections, *(Rejection(*each, "budget") for each in reasons.items())),
    )


def _new_users_beside(outcome: SlotOutcome, late: list[str]) -> list[str]:
    """The new users who share queues with late older ones, those who share most first."""
    assignments = outcome.plan.assignment_by_user

    def queues(user: str) -> set[object]:
        return {*assignments[user].instances, *pairwise(outcome.evaluation.users[user].route)}

    shared = {queue for user in late if assignments[user].age for queue in queues(user)}
    counts = {user: len(queues(user) & shared) for user, a in assignments.items() if not a.age}
    return sorted((user for user in counts if counts[user]), key=lambda user: -counts[user])


def _reason(bound: DelayBound | None, budget_ms: float) -> str:
    if bound is None or bound.bound_ms <= budget_ms:
        return "budget: in the simulator, other users are late while it is served"
    if math.isinf(bound.bound_ms):
        return "budget: in the simulator, a queue on its route grows without end"
    return f"budget: in the simulator, its delay is not safely within {budget_ms:g} ms"
