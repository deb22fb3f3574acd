"""The allocation state: a plan under construction, with incremental checks and undo."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import count

from controller.placement.allocation.delay_slack import DelaySlack, violates_budget
from controller.placement.allocation.embedding import (
    ChainRequest,
    Embedding,
    Infeasibility,
    InstanceQueue,
    SharedQueue,
    overloaded,
    own_budget_exceeded,
    short_of_cores,
)
from controller.placement.allocation.link_loads import LinkLoads, Reachability
from controller.placement.allocation.residual_capacity import ResidualCapacity
from controller.placement.formulas import (
    ROUNDING_FACTOR,
    drain_ms,
    instance_capacity_mbps,
    leg_loads,
    within,
)
from controller.placement.plan import Assignment, Instance, Plan, Rejection
from topologies.network import Network
from topologies.radio.coverage import Cell
from topologies.workload import Demand


class AllocationState:
    """The embeddings made so far in one slot, and the resources that they use.

    It always meets every constraint. Loads and delay slack are updated at each change, and
    `roll_back` undoes any number of changes.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.legs = leg_loads(network.scenario)
        self.residual = ResidualCapacity(network)
        self.embeddings: dict[str, Embedding] = {}
        self.at_gnb: defaultdict[str, dict[str, Embedding]] = defaultdict(dict)
        self.on_node: defaultdict[str, dict[InstanceQueue, None]] = defaultdict(dict)
        self.steps = 0
        """Search steps so far: embeddings checked or removed. Unlike time, it is reproducible."""
        self._scenario = network.scenario
        self._free_prbs = dict.fromkeys(network.gnbs, self._scenario.radio.prbs)
        self._slack = DelaySlack()
        self._links = LinkLoads(network, self._slack)
        self._unopened: dict[tuple[str, int, str], tuple[InstanceQueue, int]] = {}
        self._limits: dict[tuple[str, int, int], tuple[float, float]] = {}
        self._undo: list[Callable[[], None]] = []

    def make_instance(
        self, service: str, stage: int, node: str, cores: int, inherited_id: str | None = None
    ) -> InstanceQueue:
        """An instance that opens when its first user is added."""
        if (limits := self._limits.get((service, stage, cores))) is None:
            limits = self._limits[service, stage, cores] = self._find_limits(service, stage, cores)
        capacity_mbps, max_ms = limits
        return InstanceQueue(
            name=f"an instance on {node}",
            capacity_mbps=capacity_mbps,
            frame_ms=self._scenario.frame_ms,
            max_ms=max_ms,
            service=service,
            stage=stage,
            node=node,
            cores=cores,
            inherited_id=inherited_id,
        )

    def unopened_instance(self, service: str, stage: int, node: str) -> InstanceQueue:
        """A new instance: the smallest that one user's rate allows, or else the largest allowed.

        Most are tried and not used, so the same object is returned until it is opened or resized.
        """
        vnf, cores = self._unopened.get((service, stage, node), (None, 0))
        if vnf and not vnf.users and vnf.cores == cores:
            return vnf
        if vnf is None:
            scenario = self._scenario
            per_core_mbps = instance_capacity_mbps(scenario, service, stage, 1)
            needed = math.ceil(self.legs[service].rates_mbps[stage] / per_core_mbps * (1 - 1e-12))
            cores = min(max(needed, 1), scenario.compute.max_cores_per_instance)
        vnf = self.make_instance(service, stage, node, cores)
        self._unopened[service, stage, node] = vnf, cores
        return vnf

    def could_meet_budget(self, request: ChainRequest, cell: Cell, nodes: tuple[str, ...]) -> bool:
        """False if the air and the links' propagation alone exceed the user's budget."""
        route = self._links.route((cell.gnb, *nodes))
        return route is not None and within(cell.air_ms + route[1], request.service.budget_ms)

    def has_prbs(self, cell: Cell) -> bool:
        return cell.prbs <= self._free_prbs[cell.gnb]

    def reachability(self, request: ChainRequest, cell: Cell) -> Reachability:
        return Reachability(self._links, request, cell)

    def candidate(
        self, request: ChainRequest, cell: Cell, chain: tuple[InstanceQueue, ...]
    ) -> Embedding | None:
        """An embedding to try, of a whole chain or its first stages; None if it has no route."""
        stops = cell.gnb, *[vnf.node for vnf in chain]
        if (route := self._links.route(stops)) is None:
            return None
        crossings, propagation_ms = route
        crossings = crossings | dict.fromkeys(chain, 1)
        load_factors: Mapping[SharedQueue, float] = crossings
        if request.legs.changes_rate:
            factors = request.legs.factors
            on_links = self._links.load_factors(stops, factors)
            load_factors = on_links | dict(zip(chain, factors, strict=False))
        fixed_ms = cell.air_ms + propagation_ms
        return Embedding(request, cell, chain, crossings, load_factors, fixed_ms)

    def infeasibility(self, embedding: Embedding) -> Infeasibility | None:
        """The first constraint that adding the embedding would break for any user, or None."""
        self.steps += 1
        if cause := self._capacity_infeasibility(embedding):
            return cause
        service, load_factors = embedding.request.service, embedding.load_factors
        rate_mbps, burst_mbps = service.rate_mbps, embedding.request.legs.bursts_mbps[0]
        delay_ms, over_a_threshold = embedding.fixed_ms, False
        for queue, times in embedding.crossings.items():
            factor = load_factors[queue]
            if queue.load_mbps + factor * rate_mbps > queue.max_mbps:
                return overloaded(queue)
            queue_ms = (queue.burst_mbps + factor * burst_mbps) * queue.ms_per_mbps
            delay_ms += times * queue_ms
            if queue.thresholds and queue.thresholds[0][0] < queue_ms:
                over_a_threshold = True
        if (excess_ms := delay_ms - service.budget_ms) > 0 and violates_budget(
            embedding, excess_ms
        ):
            return own_budget_exceeded(embedding.request, embedding, excess_ms)
        return (
            self._slack.budget_violation_with(load_factors, burst_mbps)
            if over_a_threshold
            else None
        )

    def try_embed(self, embedding: Embedding) -> bool:
        """Adds the embedding, unless that would break a constraint."""
        if self.infeasibility(embedding):
            return False
        self.add(embedding)
        return True

    def add(self, embedding: Embedding) -> None:
        """Adds an embedding for which `infeasibility` has just returned None.

        It checks nothing, so that a caller who needs the cause of a failure checks only once.
        """
        self._allocate(embedding)
        self._undo.append(partial(self._deallocate, embedding))

    def remove(self, embedding: Embedding) -> None:
        """Removes a user's embedding, and closes the instances that only it used."""
        self.steps += 1
        self._deallocate(embedding)
        self._undo.append(partial(self._restore, embedding))

    def try_replace(self, old: Embedding, new: Embedding) -> bool:
        """Replaces a user's embedding, or changes nothing."""
        checkpoint = self.checkpoint()
        self.remove(old)
        if not self.try_embed(new):
            self.roll_back(checkpoint)
            return False
        return True

    def try_resize(self, vnf: InstanceQueue, cores: int) -> bool:
        """Gives an instance another size, unless that would break a constraint."""
        old_cores, scenario = vnf.cores, self._scenario
        if (
            not 1 <= cores <= scenario.compute.max_cores_per_instance
            or len(vnf.users) > cores * scenario.services[vnf.service].users_per_core
            or not within(
                vnf.load_mbps, instance_capacity_mbps(scenario, vnf.service, vnf.stage, cores)
            )
            or (vnf.users and cores - old_cores > self.residual.free_cores[vnf.node])
        ):
            return False
        self._set_cores(vnf, cores)
        if self._slack.budget_violation([vnf]):
            self._set_cores(vnf, old_cores)
            return False
        self._undo.append(partial(self._restore_cores, vnf, old_cores))
        return True

    def checkpoint(self) -> int:
        """A marker of the present state, for `roll_back`."""
        return len(self._undo)

    def roll_back(self, checkpoint: int) -> None:
        """Undoes every change since `checkpoint`."""
        while len(self._undo) > checkpoint:
            self._undo.pop()()

    def to_plan(self, demand: Demand, previous: Plan, rejections: Iterable[Rejection]) -> Plan:
        """The finished plan. New instances get ids that `previous` does not use."""
        # The slot's number in an id keeps it from ever meaning two instances in one run.
        numbered = (f"i{demand.slot}-{number}" for number in count(1))
        fresh_ids = (id_ for id_ in numbered if id_ not in previous.instance_by_id)
        ids: dict[InstanceQueue, str] = {}
        assignments = []
        for user in demand.users:
            if embedding := self.embeddings.get(user.id):
                for vnf in embedding.chain:
                    if vnf not in ids:
                        ids[vnf] = vnf.inherited_id or next(fresh_ids)
                chain = tuple(ids[vnf] for vnf in embedding.chain)
                age = embedding.request.age
                assignments.append(Assignment(user.id, embedding.cell.gnb, chain, age))
        instances = (Instance(id_, v.service, v.stage, v.node, v.cores) for v, id_ in ids.items())
        return Plan(tuple(instances), tuple(assignments), tuple(rejections))

    def _find_limits(self, service: str, stage: int, cores: int) -> tuple[float, float]:
        """An instance's `capacity_mbps` and `max_ms`."""
        scenario = self._scenario
        capacity_mbps = instance_capacity_mbps(scenario, service, stage, cores)
        # The user limit and the speed both grow with the cores, so this bound holds at any size.
        max_users = cores * scenario.services[service].users_per_core
        full_mbps = max_users * self.legs[service].rates_mbps[stage]
        period_ms = scenario.frame_ms_of(service)
        max_ms = min(period_ms, drain_ms(period_ms, full_mbps, capacity_mbps))
        return capacity_mbps, max_ms * ROUNDING_FACTOR

    def _capacity_infeasibility(self, embedding: Embedding) -> Infeasibility | None:
        service = embedding.request.service
        if not self.has_prbs(embedding.cell):
            return Infeasibility("prbs", f"{embedding.cell.gnb} has too few PRBs left")
        opening: dict[str, int] = {}
        for vnf in embedding.chain:
            if not vnf.users:
                opening[vnf.node] = opening.get(vnf.node, 0) + vnf.cores
                if opening[vnf.node] > self.residual.free_cores[vnf.node]:
                    return short_of_cores(vnf.node)
            elif len(vnf.users) >= vnf.cores * service.users_per_core:
                return Infeasibility("instance-users", f"{vnf.name} is full", queue=vnf)
        return None

    def _allocate(self, embedding: Embedding) -> None:
        user, rate_mbps = embedding.request.user, embedding.request.service.rate_mbps
        self.embeddings[user] = self.at_gnb[embedding.cell.gnb][user] = embedding
        self._free_prbs[embedding.cell.gnb] -= embedding.cell.prbs
        burst_mbps = embedding.request.legs.bursts_mbps[0]
        for queue, factor in embedding.load_factors.items():
            queue.load_mbps += factor * rate_mbps
            queue.burst_mbps += factor * burst_mbps
            queue.users[user] = embedding
        users_per_core = embedding.request.service.users_per_core
        for vnf in embedding.chain:
            users, max_users = len(vnf.users), vnf.cores * users_per_core
            if users == 1:
                self.on_node[vnf.node][vnf] = None
                self.residual.take_cores(vnf.node, vnf.cores)
            if users in (1, max_users):
                self.residual.set_shareable(vnf, users < max_users)
        self._slack.track(embedding)

    def _restore(self, embedding: Embedding) -> None:
        self._allocate(embedding)
        self._slack.budget_violation(embedding.crossings)  # finds none, but renews thresholds

    def _deallocate(self, embedding: Embedding) -> None:
        user, rate_mbps = embedding.request.user, embedding.request.service.rate_mbps
        del self.embeddings[user], self.at_gnb[embedding.cell.gnb][user]
        self._free_prbs[embedding.cell.gnb] += embedding.cell.prbs
        burst_mbps = embedding.request.legs.bursts_mbps[0]
        for queue, factor in embedding.load_factors.items():
            del queue.users[user]
            if queue.users:
                queue.load_mbps -= factor * rate_mbps
                queue.burst_mbps -= factor * burst_mbps
            else:
                queue.load_mbps = queue.burst_mbps = 0.0
        users_per_core = embedding.request.service.users_per_core
        for vnf in embedding.chain:
            users = len(vnf.users)
            if not users:
                del self.on_node[vnf.node][vnf]
                self.residual.take_cores(vnf.node, -vnf.cores)
            if users in (0, vnf.cores * users_per_core - 1):
                self.residual.set_shareable(vnf, users > 0)
        self._slack.untrack(embedding)

    def _set_cores(self, vnf: InstanceQueue, cores: int) -> None:
        if vnf.users:
            self.residual.take_cores(vnf.node, cores - vnf.cores)
        vnf.cores = cores
        vnf.set_capacity(instance_capacity_mbps(self._scenario, vnf.service, vnf.stage, cores))
        max_users = cores * self._scenario.services[vnf.service].users_per_core
        self.residual.set_shareable(vnf, 0 < len(vnf.users) < max_users)

    def _restore_cores(self, vnf: InstanceQueue, cores: int) -> None:
        self._set_cores(vnf, cores)
        self._slack.budget_violation([vnf])  # finds none, but renews thresholds
