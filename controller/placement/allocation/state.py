"""A plan under construction, for heuristics. It never holds a state that breaks a constraint."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import count

from controller.placement.allocation.delay_slack import SlackWatch, is_late
from controller.placement.allocation.embedding import (
    Booking,
    Refusal,
    Request,
    Vnf,
    overloaded,
    short_of_cores,
    too_slow,
)
from controller.placement.allocation.link_loads import Links, Reach
from controller.placement.allocation.residual_capacity import Vacancies
from controller.placement.formulas import ROUNDING, drain_ms, instance_capacity_mbps, within
from controller.placement.plan import Assignment, Instance, Plan, Rejection
from topologies.network import Network
from topologies.radio.coverage import Cell
from topologies.workload import Demand


class Ledger:
    """Loads and slack are kept up to date at each step, and any steps can be undone."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.vacancies = Vacancies(network)
        self.bookings: dict[str, Booking] = {}
        self.at_gnb: defaultdict[str, dict[str, Booking]] = defaultdict(dict)
        self.on_node: defaultdict[str, dict[Vnf, None]] = defaultdict(dict)
        self.trials = 0
        """Bookings tried or released so far: a measure of effort that no machine changes."""
        self._scenario = network.scenario
        self._free_prbs = dict.fromkeys(network.gnbs, self._scenario.radio.prbs)
        self._slack = SlackWatch()
        self._links = Links(network, self._slack)
        self._spares: dict[tuple[str, int, str], tuple[Vnf, int]] = {}
        self._undo: list[Callable[[], None]] = []

    def vnf(
        self, service: str, stage: int, node: str, cores: int, inherited_id: str | None = None
    ) -> Vnf:
        """An instance that will open when its first user is admitted."""
        vnf = Vnf(
            name=f"an instance on {node}",
            capacity_mbps=instance_capacity_mbps(self._scenario, service, stage, cores),
            frame_ms=self._scenario.frame_ms,
            service=service,
            stage=stage,
            node=node,
            cores=cores,
            inherited_id=inherited_id,
        )
        # Places and speed both grow with the cores, so this bound holds at any size.
        offered = self._scenario.services[service]
        full_mbps = cores * offered.users_per_core * offered.rate_mbps
        full_ms = drain_ms(vnf.frame_ms, full_mbps, vnf.capacity_mbps)
        vnf.most_ms = min(vnf.most_ms, full_ms * ROUNDING)
        return vnf

    def spare(self, service: str, stage: int, node: str) -> Vnf:
        """An unopened instance: the smallest that one user's rate allows, or else the largest.

        Most are tried and refused, so the same one is offered until it is opened or resized.
        """
        vnf, cores = self._spares.get((service, stage, node), (None, 0))
        if vnf and not vnf.users and vnf.cores == cores:
            return vnf
        if vnf is None:
            scenario = self._scenario
            per_core_mbps = instance_capacity_mbps(scenario, service, stage, 1)
            needed = math.ceil(scenario.services[service].rate_mbps / per_core_mbps * (1 - 1e-12))
            cores = min(max(needed, 1), scenario.compute.max_cores_per_instance)
        vnf = self.vnf(service, stage, node, cores)
        self._spares[service, stage, node] = vnf, cores
        return vnf

    def could_be_punctual(self, request: Request, cell: Cell, nodes: tuple[str, ...]) -> bool:
        """False if the air and the links' propagation alone exceed the user's budget."""
        route = self._links.route((cell.gnb, *nodes))
        return route is not None and within(cell.air_ms + route[1], request.service.budget_ms)

    def has_prbs(self, cell: Cell) -> bool:
        return cell.prbs <= self._free_prbs[cell.gnb]

    def reach(self, request: Request, cell: Cell) -> Reach:
        return Reach(self._links, request, cell)

    def draft(self, request: Request, cell: Cell, chain: tuple[Vnf, ...]) -> Booking | None:
        """A booking to try, of a whole chain or its first stages; None if it has no route."""
        if (route := self._links.route((cell.gnb, *[vnf.node for vnf in chain]))) is None:
            return None
        crossings, propagation_ms = route
        crossings = crossings | dict.fromkeys(chain, 1)
        return Booking(request, cell, chain, crossings, cell.air_ms + propagation_ms)

    def refusal(self, booking: Booking) -> Refusal | None:
        """What stands in the way of a booking, with every other user's budget counted."""
        self.trials += 1
        if refusal := self._room_refusal(booking):
            return refusal
        service = booking.request.service
        rate_mbps, delay_ms, over_a_ceiling = service.rate_mbps, booking.fixed_ms, False
        for queue, times in booking.crossings.items():
            load_mbps = queue.load_mbps + times * rate_mbps
            if load_mbps > queue.most_mbps:
                return overloaded(queue)
            queue_ms = load_mbps * queue.ms_per_mbps
            delay_ms += times * queue_ms
            if queue.ceilings and queue.ceilings[0][0] < queue_ms:
                over_a_ceiling = True
        if (excess_ms := delay_ms - service.budget_ms) > 0 and is_late(booking, excess_ms):
            return too_slow(booking.request, booking, excess_ms)
        return self._slack.find_late_with(booking.crossings, rate_mbps) if over_a_ceiling else None

    def admit(self, booking: Booking) -> Refusal | None:
        """Enters the booking unless it is refused."""
        refusal = self.refusal(booking)
        if refusal is None:
            self._enter(booking)
            self._undo.append(partial(self._strike, booking))
        return refusal

    def release(self, booking: Booking) -> None:
        self.trials += 1
        self._strike(booking)
        self._undo.append(partial(self._restore, booking))

    def resize(self, vnf: Vnf, cores: int) -> bool:
        """Gives an instance another size, unless that would break a constraint."""
        old_cores, scenario = vnf.cores, self._scenario
        if (
            not 1 <= cores <= scenario.compute.max_cores_per_instance
            or len(vnf.users) > cores * scenario.services[vnf.service].users_per_core
            or not within(
                vnf.load_mbps, instance_capacity_mbps(scenario, vnf.service, vnf.stage, cores)
            )
            or (vnf.users and cores - old_cores > self.vacancies.free_cores[vnf.node])
        ):
            return False
        self._set_cores(vnf, cores)
        if self._slack.find_late([vnf]):
            self._set_cores(vnf, old_cores)
            return False
        self._undo.append(partial(self._restore_cores, vnf, old_cores))
        return True

    def mark(self) -> int:
        """The present state, for `roll_back`."""
        return len(self._undo)

    def roll_back(self, mark: int) -> None:
        while len(self._undo) > mark:
            self._undo.pop()()

    def to_plan(self, demand: Demand, previous: Plan, rejections: Iterable[Rejection]) -> Plan:
        # The slot's number in an id keeps it from ever meaning two instances in one run.
        numbered = (f"i{demand.slot}-{number}" for number in count(1))
        fresh_ids = (id_ for id_ in numbered if id_ not in previous.instance_by_id)
        ids: dict[Vnf, str] = {}
        assignments = []
        for user in demand.users:
            if booking := self.bookings.get(user.id):
                for vnf in booking.chain:
                    if vnf not in ids:
                        ids[vnf] = vnf.inherited_id or next(fresh_ids)
                chain = tuple(ids[vnf] for vnf in booking.chain)
                age = booking.request.age
                assignments.append(Assignment(user.id, booking.cell.gnb, chain, age))
        instances = (Instance(id_, v.service, v.stage, v.node, v.cores) for v, id_ in ids.items())
        return Plan(tuple(instances), tuple(assignments), tuple(rejections))

    def _room_refusal(self, booking: Booking) -> Refusal | None:
        service = booking.request.service
        if not self.has_prbs(booking.cell):
            return Refusal("prbs", f"{booking.cell.gnb} has too few PRBs left")
        opening: dict[str, int] = {}
        for vnf in booking.chain:
            if not vnf.users:
                opening[vnf.node] = opening.get(vnf.node, 0) + vnf.cores
                if opening[vnf.node] > self.vacancies.free_cores[vnf.node]:
                    return short_of_cores(vnf.node)
            elif len(vnf.users) >= vnf.cores * service.users_per_core:
                return Refusal("instance-users", f"{vnf.name} is full", queue=vnf)
        return None

    def _enter(self, booking: Booking) -> None:
        user, rate_mbps = booking.request.user, booking.request.service.rate_mbps
        self.bookings[user] = self.at_gnb[booking.cell.gnb][user] = booking
        self._free_prbs[booking.cell.gnb] -= booking.cell.prbs
        for queue, times in booking.crossings.items():
            queue.load_mbps += times * rate_mbps
            queue.users[user] = booking
        users_per_core = booking.request.service.users_per_core
        for vnf in booking.chain:
            users, places = len(vnf.users), vnf.cores * users_per_core
            if users == 1:
                self.on_node[vnf.node][vnf] = None
                self.vacancies.take_cores(vnf.node, vnf.cores)
            if users in (1, places):
                self.vacancies.set_vacant(vnf, users < places)
        self._slack.watch(booking)

    def _restore(self, booking: Booking) -> None:
        self._enter(booking)
        self._slack.find_late(booking.crossings)  # nobody is late, but this renews ceilings

    def _strike(self, booking: Booking) -> None:
        user, rate_mbps = booking.request.user, booking.request.service.rate_mbps
        del self.bookings[user], self.at_gnb[booking.cell.gnb][user]
        self._free_prbs[booking.cell.gnb] += booking.cell.prbs
        for queue, times in booking.crossings.items():
            del queue.users[user]
            queue.load_mbps = queue.load_mbps - times * rate_mbps if queue.users else 0.0
        users_per_core = booking.request.service.users_per_core
        for vnf in booking.chain:
            users = len(vnf.users)
            if not users:
                del self.on_node[vnf.node][vnf]
                self.vacancies.take_cores(vnf.node, -vnf.cores)
            if users in (0, vnf.cores * users_per_core - 1):
                self.vacancies.set_vacant(vnf, users > 0)
        self._slack.forget(booking)

    def _set_cores(self, vnf: Vnf, cores: int) -> None:
        if vnf.users:
            self.vacancies.take_cores(vnf.node, cores - vnf.cores)
        vnf.cores = cores
        vnf.set_capacity(instance_capacity_mbps(self._scenario, vnf.service, vnf.stage, cores))
        places = cores * self._scenario.services[vnf.service].users_per_core
        self.vacancies.set_vacant(vnf, 0 < len(vnf.users) < places)

    def _restore_cores(self, vnf: Vnf, cores: int) -> None:
        self._set_cores(vnf, cores)
        self._slack.find_late([vnf])  # nobody is late, but this renews ceilings
