"""How far a set of seats is from fitting, kept up to date as seats are taken and left.

This only steers a search: cores are estimated, and a plan still has to be sized and checked.
"""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field

from controller.placement.milp.annealing.core_estimates import Estimates, Needs
from controller.placement.milp.decoding.instance_sizing import pressed_seats
from controller.placement.milp.formulation.instance_configs import Shapes
from controller.placement.milp.problem import Origin, Problem, Seat, Site
from controller.placement.milp.routes import Route

_CORES_PER_LATE_MS = 4.0
_CORES_PER_OVERLOAD = 20.0  # for a gNB or a link at twice its limit
_HEADROOM = 1.3  # a budget is watched if this many times the first loads would press on it
_RISE, _FALL = 1.15, 0.93
_MAX_WEIGHT = 1000.0
_MAX_REMEMBERED = 50_000


@dataclass(eq=False, slots=True)
class _Meter:
    """A node's cores, a gNB's PRBs or a hop's Mbit/s."""

    limit: float
    used: float = 0
    weight: float = 1.0


@dataclass(eq=False, slots=True)
class _Pool:
    node: _Meter
    core_price: float
    shapes: Shapes
    users: int = 0
    needs: Needs = ()
    cores: int = 0
    idle: float = 0.0
    known: dict[tuple[Needs, int], tuple[int, float]] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class _Group:
    """The users of one origin on one route, all taken to be as far away as the farthest."""

    pools: list[_Pool]
    queueing: list[tuple[_Meter, float]]
    room_ms: float
    delays_ms: list[float]
    levels: list[tuple[float, ...]]
    is_watched: bool
    users: int = 0


@dataclass(eq=False, slots=True)
class Claim:
    """All that a seat takes up, looked up once."""

    seat: Seat
    age_moved: int
    cost: float
    group: _Group
    amounts: list[tuple[_Meter, float]]


_Rungs = tuple[tuple[_Group, int, int], ...]
"""Each pressed group, with its place on its ladder and its users."""


class Tally:
    """It starts empty; `seats` only say what loads to expect."""

    def __init__(self, problem: Problem, seats: list[Seat]) -> None:
        self._problem, self._estimates, network = problem, Estimates(), problem.network
        self.age_moved = 0
        self.cost = 0.0
        """Its cores are those of the last `misfit`."""
        self._expected_mbps = {h: _HEADROOM * n for h, n in problem.loads_mbps(seats).items()}
        self._nodes = {node: _Meter(cores) for node, cores in network.cores.items()}
        self._hops = {hop: _Meter(link.rate_mbps + 1e-9) for hop, link in network.links.items()}
        self._gnbs = {gnb: _Meter(problem.scenario.radio.prbs) for gnb in network.gnbs}
        self._late = _Meter(0)
        self._weighted: dict[_Meter, None] = {}
        self._groups: dict[tuple[Origin, Route], _Group] = {}
        self._pools: dict[Site, _Pool] = {}
        self._on_node: defaultdict[_Meter, list[_Pool]] = defaultdict(list)
        # Dicts stand in for sets, whose order would differ from run to run.
        self._watched: dict[_Group, None] = {}
        self._stale: dict[_Pool, None] = {}
        self._overloaded: dict[_Meter, None] = {}
        self._crowded: dict[_Meter, None] = {}
        self._pressed: dict[_Pool, Needs] = {}
        self._needs: dict[_Rungs, dict[_Pool, Needs]] = {}

    def claim(self, seat: Seat) -> Claim:
        group, rate_mbps = self._group(seat), self._problem.rate_mbps(seat.user.service)
        amounts = [(hop, rate_mbps) for hop, _ in group.queueing]
        amounts.append((self._gnbs[seat.cell.gnb], seat.cell.prbs))
        scenario = self._problem.scenario
        cost = scenario.costs.prb * seat.cell.prbs + rate_mbps * (
            scenario.costs.link_mbps * len(seat.route.crossings)
            + scenario.costs.state_mbit * scenario.state_fraction * seat.age_moved
        )
        return Claim(seat, seat.age_moved, cost, group, amounts)

    def add(self, claim: Claim, users: int) -> None:
        """`users` is 1 to take the seat and -1 to leave it."""
        group = claim.group
        group.users += users
        self.age_moved += users * claim.age_moved
        self.cost += users * claim.cost
        for meter, amount in claim.amounts:
            meter.used += users * amount
            if meter.used > meter.limit:
                self._overloaded[meter] = None
            elif self._overloaded:
                self._overloaded.pop(meter, None)
        for pool in group.pools:
            pool.users += users
            self._stale[pool] = None
        if group.is_watched and group.users:
            self._watched[group] = None
        elif group.is_watched:
            del self._watched[group]

    def watch(self, seats: list[Seat]) -> None:
        """Counts from now on every budget that presses on `seats`, which are the present ones."""
        for seat in pressed_seats(self._problem, seats):
            group = self._group(seat)
            group.is_watched, self._watched[group] = True, None

    def misfit(self) -> float:
        """In weighted cores, roughly; 0 if everything fits."""
        self._late.used = self._press()
        misfit = self._late.weight * _CORES_PER_LATE_MS * self._late.used
        for pool in self._stale:
            cores, pool.idle = pool.known.get((pool.needs, pool.users)) or self._size(pool)
            if cores != pool.cores:
                pool.node.used += cores - pool.cores
                self.cost += pool.core_price * (cores - pool.cores)
                pool.cores = cores
                if pool.node.used > pool.node.limit:
                    self._crowded[pool.node] = None
                else:
                    self._crowded.pop(pool.node, None)
        self._stale.clear()
        for node in self._crowded:
            # A core that is nearly idle is nearly freed, which gives the search a slope.
            idle = max([pool.idle for pool in self._on_node[node]])
            misfit += node.weight * (node.used - node.limit - idle / (1 + idle))
        for meter in self._overloaded:
            misfit += meter.weight * (0.5 + _CORES_PER_OVERLOAD * (meter.used / meter.limit - 1))
        return misfit

    def reweigh(self) -> float:
        """Limits that stay broken weigh ever more, until a move mends them. Returns the misfit."""
        self.misfit()
        broken = self._crowded | self._overloaded | ({self._late: None} if self._late.used else {})
        self._weighted |= broken
        for meter in self._weighted:
            weight = meter.weight * (_RISE if meter in broken else _FALL)
            meter.weight = min(max(1.0, weight), _MAX_WEIGHT)
        return self.misfit()

    def _press(self) -> float:
        """Gives each pool the levels that its users need. Returns the delay that none saves."""
        late_ms, rungs = 0.0, []
        for group in self._watched:
            left_ms = group.room_ms
            for hop, ms_per_mbps in group.queueing:
                left_ms -= ms_per_mbps * hop.used
            if left_ms < group.delays_ms[-1]:
                if not (rung := bisect_right(group.delays_ms, left_ms)):
                    late_ms += group.delays_ms[0] - left_ms
                rungs.append((group, rung and rung - 1, group.users))
        if (pressed := self._needs.get(key := tuple(rungs))) is None:
            pressed = self._remember_needs(key)
        if pressed is not self._pressed:
            for pool in self._pressed | pressed:
                pool.needs, self._stale[pool] = pressed.get(pool, ()), None
            self._pressed = pressed
        return late_ms

    def _remember_needs(self, rungs: _Rungs) -> dict[_Pool, Needs]:
        if len(self._needs) > _MAX_REMEMBERED:
            self._needs.clear()
        wanted: defaultdict[_Pool, dict[float, int]] = defaultdict(dict)
        for group, rung, users in rungs:
            for pool, level in zip(group.pools, group.levels[rung], strict=True):
                wanted[pool][level] = wanted[pool].get(level, 0) + users
        self._needs[rungs] = {pool: tuple(sorted(n.items())) for pool, n in wanted.items()}
        return self._needs[rungs]

    def _size(self, pool: _Pool) -> tuple[int, float]:
        """Its cores, and how many of them its users leave idle."""
        rest = pool.users - sum(users for _, users in pool.needs)
        needs = (*pool.needs, (pool.shapes.highest_level, rest))
        cores = self._estimates.cores(pool.shapes, needs)
        pool.known[pool.needs, pool.users] = size = cores, cores - sum(n / x for x, n in needs)
        return size

    def _group(self, seat: Seat) -> _Group:
        if group := self._groups.get(key := (seat.origin, seat.route)):
            return group
        problem, crossings = self._problem, seat.route.crossings
        for site in seat.sites:
            if site not in self._pools:
                price = problem.scenario.costs.cpu_core.of(problem.scenario.nodes[site.node].tier)
                pool = _Pool(self._nodes[site.node], price, problem.shapes(site))
                self._pools[site] = pool
                self._on_node[pool.node].append(pool)
        pools = [self._pools[site] for site in seat.sites]
        delays_ms, levels = self._estimates.ladder([pool.shapes for pool in pools])
        left_ms = problem.scenario.services[seat.user.service].budget_ms
        left_ms -= max(cell.air_ms for cell in problem.cells[seat.origin].values())
        self._groups[key] = _Group(
            pools,
            [(self._hops[hop], problem.ms_per_mbps(hop)) for hop, _ in sorted(crossings)],
            left_ms - problem.links_ms(crossings, {}),
            delays_ms,
            levels,
            is_watched=problem.links_ms(crossings, self._expected_mbps) + delays_ms[-1] > left_ms,
        )
        return self._groups[key]
