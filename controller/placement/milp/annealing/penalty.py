"""The annealing's penalty function: weighted constraint violations, updated incrementally.

It only steers the search. Cores are estimated, so a plan still has to be sized and checked.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import product

from controller.placement.milp.decoding.instance_sizing import delay_critical_users
from controller.placement.milp.instance_configs import StageConfigs
from controller.placement.milp.problem import Commodity, Problem, StageLocation, UserPlacement
from controller.placement.milp.routes import Route

OccupancyNeeds = tuple[tuple[float, int], ...]
"""Pairs of (highest occupancy allowed, number of users), lowest occupancy first."""

_MAX_FRONT_SIZE = 200
_CORES_PER_EXCESS_MS = 4.0
_CORES_PER_OVERLOAD = 20.0  # for a gNB or a link at twice its limit
_LOAD_MARGIN = 1.3  # a budget is checked if it would bind at this multiple of the first loads
_WEIGHT_GROWTH, _WEIGHT_DECAY = 1.15, 0.93
_MAX_WEIGHT = 1000.0
_MAX_CACHE_SIZE = 50_000


@dataclass(eq=False, slots=True)
class _Capacity:
    """A limit with its use and penalty weight: a node's cores, a gNB's PRBs or a hop's Mbit/s."""

    limit: float
    used: float = 0
    weight: float = 1.0


@dataclass(eq=False, slots=True)
class _PoolEstimate:
    """The users of one stage on one node, and the cores that they are estimated to need."""

    node: _Capacity
    core_price: float
    configs: StageConfigs
    users: int = 0
    needs: OccupancyNeeds = ()
    cores: int = 0
    idle: float = 0.0
    size_cache: dict[tuple[OccupancyNeeds, int], tuple[int, float]] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class _RouteUsers:
    """The users of one commodity on one route, all taken to be as far away as the farthest."""

    pools: list[_PoolEstimate]
    queueing: list[tuple[_Capacity, float]]
    slack_ms: float
    delays_ms: list[float]
    occupancies: list[tuple[float, ...]]
    checks_delay: bool
    users: int = 0


@dataclass(eq=False, slots=True)
class PlacementUsage:
    """The resources that one user's placement takes, looked up once."""

    placement: UserPlacement
    age_moved: int
    cost: float
    group: _RouteUsers
    amounts: list[tuple[_Capacity, float]]


_FrontPositions = tuple[tuple[_RouteUsers, int, int], ...]
"""Each group whose budget binds, with its position on its Pareto front and its users."""


class Penalty:
    """The violations, `age_moved` and `cost` of a changing set of placements.

    It starts empty; `placements` only say what link loads to expect.
    """

    def __init__(self, problem: Problem, placements: list[UserPlacement]) -> None:
        self._problem, self._estimator, network = problem, _CoreEstimator(), problem.network
        self.age_moved = 0
        self.cost = 0.0
        """The cores in this cost are those of the last call to `value`."""
        self._expected_mbps = {
            h: _LOAD_MARGIN * n for h, n in problem.bursts_mbps(placements).items()
        }
        self._nodes = {node: _Capacity(cores) for node, cores in network.cores.items()}
        self._hops = {hop: _Capacity(link.rate_mbps + 1e-9) for hop, link in network.links.items()}
        self._bursts = self._hops
        if problem.has_own_periods:
            self._bursts = {hop: _Capacity(math.inf) for hop in network.links}
        self._gnbs = {gnb: _Capacity(problem.scenario.radio.prbs) for gnb in network.gnbs}
        self._excess_delay = _Capacity(0)
        self._weighted: dict[_Capacity, None] = {}
        self._groups: dict[tuple[Commodity, Route], _RouteUsers] = {}
        self._pools: dict[StageLocation, _PoolEstimate] = {}
        self._on_node: defaultdict[_Capacity, list[_PoolEstimate]] = defaultdict(list)
        # Dicts stand in for sets, whose order would differ from run to run.
        self._delay_checked: dict[_RouteUsers, None] = {}
        self._stale: dict[_PoolEstimate, None] = {}
        self._overloaded: dict[_Capacity, None] = {}
        self._overloaded_nodes: dict[_Capacity, None] = {}
        self._current_needs: dict[_PoolEstimate, OccupancyNeeds] = {}
        self._needs_cache: dict[_FrontPositions, dict[_PoolEstimate, OccupancyNeeds]] = {}

    def usage(self, placement: UserPlacement) -> PlacementUsage:
        group, legs = self._group(placement), self._problem.legs[placement.user.service]
        hops = sorted(placement.route.hops)
        amounts = [(self._hops[hop], legs.rates_mbps[leg]) for hop, leg in hops]
        if self._problem.has_own_periods:
            amounts += [(self._bursts[hop], legs.bursts_mbps[leg]) for hop, leg in hops]
        amounts.append((self._gnbs[placement.cell.gnb], placement.cell.prbs))
        scenario = self._problem.scenario
        cost = scenario.costs.prb * placement.cell.prbs + legs.rates_mbps[0] * (
            scenario.costs.link_mbps * sum(legs.factors[leg] for _, leg in hops)
            + scenario.costs.state_mbit * scenario.state_fraction * placement.age_moved
        )
        return PlacementUsage(placement, placement.age_moved, cost, group, amounts)

    def add(self, usage: PlacementUsage, users: int) -> None:
        """Adds the placement if `users` is 1, and removes it if `users` is -1."""
        group = usage.group
        group.users += users
        self.age_moved += users * usage.age_moved
        self.cost += users * usage.cost
        for capacity, amount in usage.amounts:
            capacity.used += users * amount
            if capacity.used > capacity.limit:
                self._overloaded[capacity] = None
            elif self._overloaded:
                self._overloaded.pop(capacity, None)
        for pool in group.pools:
            pool.users += users
            self._stale[pool] = None
        if group.checks_delay and group.users:
            self._delay_checked[group] = None
        elif group.checks_delay:
            del self._delay_checked[group]

    def check_delays_of(self, placements: list[UserPlacement]) -> None:
        """Checks from now on every budget that binds for `placements`, the current ones."""
        for placement in delay_critical_users(self._problem, placements):
            group = self._group(placement)
            group.checks_delay, self._delay_checked[group] = True, None

    def value(self) -> float:
        """The penalty, roughly in weighted cores; 0 if nothing is violated."""
        self._excess_delay.used = self._update_needs()
        value = self._excess_delay.weight * _CORES_PER_EXCESS_MS * self._excess_delay.used
        for pool in self._stale:
            cores, pool.idle = pool.size_cache.get((pool.needs, pool.users)) or self._size(pool)
            if cores != pool.cores:
                pool.node.used += cores - pool.cores
                self.cost += pool.core_price * (cores - pool.cores)
                pool.cores = cores
                if pool.node.used > pool.node.limit:
                    self._overloaded_nodes[pool.node] = None
                else:
                    self._overloaded_nodes.pop(pool.node, None)
        self._stale.clear()
        for node in self._overloaded_nodes:
            # A core that is nearly idle is nearly freed, which gives the search a slope.
            idle = max([pool.idle for pool in self._on_node[node]])
            value += node.weight * (node.used - node.limit - idle / (1 + idle))
        for capacity in self._overloaded:
            value += capacity.weight * (
                0.5 + _CORES_PER_OVERLOAD * (capacity.used / capacity.limit - 1)
            )
        return value

    def update_weights(self) -> float:
        """Raises the weights of violated limits and lowers the others. Returns the penalty."""
        self.value()
        violated = (
            self._overloaded_nodes
            | self._overloaded
            | ({self._excess_delay: None} if self._excess_delay.used else {})
        )
        self._weighted |= violated
        for capacity in self._weighted:
            weight = capacity.weight * (_WEIGHT_GROWTH if capacity in violated else _WEIGHT_DECAY)
            capacity.weight = min(max(1.0, weight), _MAX_WEIGHT)
        return self.value()

    def _update_needs(self) -> float:
        """Gives each pool the occupancies that its users need. Returns the delay over budget."""
        excess_ms, positions = 0.0, []
        for group in self._delay_checked:
            left_ms = group.slack_ms
            for hop, ms_per_mbps in group.queueing:
                left_ms -= ms_per_mbps * hop.used
            if left_ms < group.delays_ms[-1]:
                if not (position := bisect_right(group.delays_ms, left_ms)):
                    excess_ms += group.delays_ms[0] - left_ms
                positions.append((group, position and position - 1, group.users))
        if (needs := self._needs_cache.get(key := tuple(positions))) is None:
            needs = self._compute_needs(key)
        if needs is not self._current_needs:
            for pool in self._current_needs | needs:
                pool.needs, self._stale[pool] = needs.get(pool, ()), None
            self._current_needs = needs
        return excess_ms

    def _compute_needs(self, positions: _FrontPositions) -> dict[_PoolEstimate, OccupancyNeeds]:
        if len(self._needs_cache) > _MAX_CACHE_SIZE:
            self._needs_cache.clear()
        wanted: defaultdict[_PoolEstimate, dict[float, int]] = defaultdict(dict)
        for group, position, users in positions:
            for pool, occupancy in zip(group.pools, group.occupancies[position], strict=True):
                wanted[pool][occupancy] = wanted[pool].get(occupancy, 0) + users
        self._needs_cache[positions] = {
            pool: tuple(sorted(n.items())) for pool, n in wanted.items()
        }
        return self._needs_cache[positions]

    def _size(self, pool: _PoolEstimate) -> tuple[int, float]:
        """The pool's cores, and how many of them its users leave idle."""
        rest = pool.users - sum(users for _, users in pool.needs)
        needs = (*pool.needs, (pool.configs.max_occupancy, rest))
        cores = self._estimator.cores(pool.configs, needs)
        pool.size_cache[pool.needs, pool.users] = size = cores, cores - sum(n / x for x, n in needs)
        return size

    def _group(self, placement: UserPlacement) -> _RouteUsers:
        if group := self._groups.get(key := (placement.commodity, placement.route)):
            return group
        problem, crossings = self._problem, placement.route.crossings
        for location in placement.locations:
            if location not in self._pools:
                price = problem.core_price(location.node)
                pool = _PoolEstimate(self._nodes[location.node], price, problem.configs(location))
                self._pools[location] = pool
                self._on_node[pool.node].append(pool)
        pools = [self._pools[location] for location in placement.locations]
        delays_ms, occupancies = self._estimator.pareto_front([pool.configs for pool in pools])
        left_ms = problem.scenario.services[placement.user.service].budget_ms
        left_ms -= max(cell.air_ms for cell in problem.cells[placement.commodity].values())
        self._groups[key] = _RouteUsers(
            pools,
            [(self._bursts[hop], problem.ms_per_mbps(hop)) for hop, _ in sorted(crossings)],
            left_ms - problem.links_ms(crossings, {}),
            delays_ms,
            occupancies,
            checks_delay=problem.links_ms(crossings, self._expected_mbps) + delays_ms[-1] > left_ms,
        )
        return self._groups[key]


class _CoreEstimator:
    """Computes the estimates, and caches them."""

    def __init__(self) -> None:
        self._fronts: dict[
            tuple[StageConfigs, ...], tuple[list[float], list[tuple[float, ...]]]
        ] = {}
        self._cores: dict[tuple[StageConfigs, OccupancyNeeds], int] = {}

    def pareto_front(
        self, stages: Sequence[StageConfigs]
    ) -> tuple[list[float], list[tuple[float, ...]]]:
        """The Pareto front of a chain's delay against its cores per user, fastest first.

        Returns each point's delay, and its occupancy for each stage. A long front is thinned.
        """
        if (key := tuple(stages)) not in self._fronts:
            front: list[tuple[float, float, tuple[float, ...]]] = [(0.0, 0.0, ())]
            for configs in stages:
                longer = sorted(
                    (
                        ms + configs.ms_per_occupancy * s.occupancy,
                        cores + 1 / s.occupancy,
                        (*occupancies, s.occupancy),
                    )
                    for (ms, cores, occupancies), s in product(front, configs.distinct)
                )
                front = []
                for pattern in longer:
                    if not front or pattern[1] < front[-1][1] - 1e-9:
                        front.append(pattern)
                front = front[: -1 : 1 + len(front) // _MAX_FRONT_SIZE] + front[-1:]
            self._fronts[key] = (
                [ms for ms, _, _ in front],
                [occupancies for _, _, occupancies in front],
            )
        return self._fronts[key]

    def cores(self, configs: StageConfigs, needs: OccupancyNeeds) -> int:
        """The cores for one location. Instances are filled in order of the users' needs."""
        if not (needs := _without(needs, 0)):
            return 0
        if (key := (configs, needs)) not in self._cores:
            occupancy, users = needs[0]
            allowed = [config for config in configs.distinct if config.occupancy <= occupancy]
            # Only the last few users leave a choice, and the rest would deepen the recursion.
            if (bulk := users // allowed[-1].users - 1) > 0:
                choices = [(bulk * allowed[-1].cores, bulk * allowed[-1].users)]
            else:
                choices = list({config.cores: config for config in allowed}.values())
            self._cores[key] = min(
                cores + self.cores(configs, _without(needs, taken)) for cores, taken in choices
            )
        return self._cores[key]


def _without(needs: Iterable[tuple[float, int]], users: int) -> OccupancyNeeds:
    """`needs` without its first `users` users."""
    left = []
    for occupancy, count in needs:
        if count > users:
            left.append((occupancy, count - users))
        users = max(0, users - count)
    return tuple(left)
