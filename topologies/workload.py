"""The users of each slot: random arrivals, a list, or a trace.

They depend on the scenario and the seed alone, so all algorithms meet the same users.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, cycle, islice
from random import Random

from topologies.errors import InputError
from topologies.scenario.schema import Scenario
from topologies.scenario.trace_schema import Stay
from topologies.scenario.workload_schema import ListedUser


@dataclass(frozen=True, slots=True)
class User:
    """One user in one slot: the paper's user equipment (UE) with its request.

    Attributes:
        id: The user's name, the same in every slot.
        service: The name of its service, a key of `Scenario.services`.
        position_m: Its (x, y) in metres in this slot.
    """

    id: str
    service: str
    position_m: tuple[float, float]


@dataclass(frozen=True)
class Demand:
    """The users present in one slot.

    Attributes:
        slot: The slot's number, counted from 1.
        users: Everyone who asks for service, whether new, served before or rejected before.
    """

    slot: int
    users: tuple[User, ...]

    @cached_property
    def user_by_id(self) -> dict[str, User]:
        """The same users, by their id."""
        return {user.id: user for user in self.users}


def demands(scenario: Scenario, seed: int) -> Iterator[Demand]:
    """Each slot's demand. A longer run (`Scenario.with_slots`) begins with the same slots."""
    workload = scenario.workload
    if workload.trace_sample is not None:
        all_slots = _trace_demands(workload.trace_sample.stays)
    elif workload.trace is not None:
        fix = "Load the scenario from its file with load_scenario, which reads the trace."
        raise InputError("the trace has not been read", fix, place="workload.trace")
    else:
        all_slots = (
            _random_walk_demands(scenario, seed)
            if workload.users is None
            else _listed_demands(workload.users)
        )
    return islice(all_slots, workload.slots)


def arrival_id(number: int) -> str:
    """The id of a random workload's user, by its place in the order of arrival, from 1."""
    return f"ue{number}"


def _trace_demands(stays: Sequence[Stay]) -> Iterator[Demand]:
    arriving = defaultdict(list)
    for stay in stays:
        arriving[stay.first_slot].append(stay)
    present: list[Stay] = []
    for slot in count(1):
        present = [stay for stay in present if stay.last_slot >= slot] + arriving.pop(slot, [])
        users = (User(s.id, s.service, s.positions_m[slot - s.first_slot]) for s in present)
        yield Demand(slot, tuple(users))


def _listed_demands(users: Sequence[ListedUser]) -> Iterator[Demand]:
    for slot in count(1):
        present = (u for u in users if u.first_slot <= slot <= (u.last_slot or slot))
        yield Demand(slot, tuple(User(u.id, u.service, u.position_m) for u in present))


def _random_walk_demands(scenario: Scenario, seed: int) -> Iterator[Demand]:
    """Arrivals at uniform positions, who then do a random walk with reflecting borders."""
    workload = scenario.workload
    (west_m, south_m), (width_m, height_m) = workload.area_corner_m, workload.area_m
    # Of all its methods, Python keeps only `random()` the same from version to version.
    draw = Random(seed).random
    services = cycle(scenario.services)
    users: list[User] = []
    steps_m: list[float] = []
    for slot in count(1):
        for index, (user, step_m) in enumerate(zip(users, steps_m, strict=True)):
            angle = 2 * math.pi * draw()
            x_m, y_m = user.position_m
            x_m = west_m + _reflect(x_m - west_m + step_m * math.cos(angle), width_m)
            y_m = south_m + _reflect(y_m - south_m + step_m * math.sin(angle), height_m)
            users[index] = User(user.id, user.service, _to_millimetres(x_m, y_m))
        for _ in range(workload.arrivals_per_slot):
            position_m = _to_millimetres(west_m + width_m * draw(), south_m + height_m * draw())
            speed_kmh = workload.speeds_kmh[int(len(workload.speeds_kmh) * draw())]
            users.append(User(arrival_id(len(users) + 1), next(services), position_m))
            steps_m.append(speed_kmh / 3.6 * workload.slot_s)
        yield Demand(slot, tuple(users))


def _reflect(coordinate_m: float, side_m: float) -> float:
    return side_m - abs(coordinate_m % (2 * side_m) - side_m)


def _to_millimetres(x_m: float, y_m: float) -> tuple[float, float]:
    # The last bits of sine and cosine differ between platforms; positions should not.
    return round(x_m, 3), round(y_m, 3)
