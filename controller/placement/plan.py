"""A plan: the decisions for one slot. Everything else is derived from it by the evaluator."""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True, slots=True)
class Instance:
    """A VNF instance: it runs one stage of one service on one node, for one or more users."""

    id: str
    """Unique in the plan. Keep it from slot to slot, or `deploy` starts a new process."""
    service: str
    """The name of one of the scenario's services."""
    stage: int
    """The position in the service's chain, counted from 0."""
    node: str
    """The name of the node that runs it."""
    cores: int
    """Its CPU cores, from 1 to the scenario's `compute.max_cores_per_instance`."""


@dataclass(frozen=True, slots=True)
class Assignment:
    """How one user is served: its gNB, and an instance for each stage of its chain."""

    user: str
    """The user's id."""
    gnb: str
    """The name of the gNB to which the user is attached."""
    instances: tuple[str, ...]
    """The id of one `Instance` for each stage, in the order of the chain."""
    age: int
    """For how many consecutive slots it was served before this one: `previous.next_age(user)`."""


@dataclass(frozen=True, slots=True)
class Rejection:
    """A user who is not served in this slot. It may be served in a later one."""

    user: str
    """The user's id."""
    reason: str
    """Free text. The built-in algorithms start it with a constraint's name and a colon."""
    constraint: str | None = None
    """The name of the constraint that stopped the user, such as `budget`. None if there is none."""


@dataclass(frozen=True)
class Plan:
    """One slot's VNF instances, user assignments and rejections.

    `Plan()` is the empty plan that comes before the first slot. Making a plan does not check it.
    """

    instances: tuple[Instance, ...] = ()
    """The instances that run in this slot. Each must have at least one user."""
    assignments: tuple[Assignment, ...] = ()
    """One for each user who is served."""
    rejections: tuple[Rejection, ...] = ()
    """One for each user who is not served."""
    status: str = "feasible"
    """`optimal` if a built-in MILP has proved that, otherwise `feasible`."""
    gap: float | None = None
    """The relative optimality gap of a MILP's first objective; None if no bound is proved."""

    @cached_property
    def instance_by_id(self) -> dict[str, Instance]:
        """The instances, by their ids."""
        return {instance.id: instance for instance in self.instances}

    @cached_property
    def assignment_by_user(self) -> dict[str, Assignment]:
        """The assignments, by their users' ids. A rejected user has none."""
        return {assignment.user: assignment for assignment in self.assignments}

    def stage_nodes(self, assignment: Assignment) -> tuple[str, ...]:
        """The node of each stage of `assignment`, which must be one of this plan's."""
        return tuple(self.instance_by_id[id_].node for id_ in assignment.instances)

    def next_age(self, user: str) -> int:
        """The `Assignment.age` that the user with this id has if it is served in the next slot."""
        assignment = self.assignment_by_user.get(user)
        return assignment.age + 1 if assignment else 0
