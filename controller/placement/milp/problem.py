"""One slot's choices: who can attach where, and which routes are open to them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from controller.placement.formulas import drain_ms
from controller.placement.milp.formulation.instance_configs import Shapes
from controller.placement.milp.routes import Crossings, Route
from controller.placement.plan import Plan
from topologies.network import Hop, Network
from topologies.radio.coverage import Cell
from topologies.workload import Demand


class Origin(NamedTuple):
    """The users of one service at one gNB: alike but for PRBs, history and air delay."""

    service: str
    gnb: str


class Site(NamedTuple):
    """Where one stage of a service may run."""

    service: str
    stage: int
    node: str


@dataclass(frozen=True, eq=False, slots=True)
class Candidate:
    """A user. `home` has its stages' nodes of last slot, and is empty for a newcomer."""

    id: str
    service: str
    age: int
    home: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Seat:
    """A served user's gNB and route."""

    user: Candidate
    cell: Cell
    route: Route

    @property
    def origin(self) -> Origin:
        return Origin(self.user.service, self.cell.gnb)

    @property
    def sites(self) -> list[Site]:
        return sites_of(self.user.service, self.route)

    @property
    def age_moved(self) -> int:
        return self.user.age * self.route.moves_from(self.user.home)


Menu = Mapping[Origin, list[Route]]


def sites_of(service: str, route: Route) -> list[Site]:
    return [Site(service, stage, node) for stage, node in enumerate(route.nodes)]


class Problem:
    def __init__(self, network: Network, demand: Demand, previous: Plan) -> None:
        self.network = network
        self.scenario = network.scenario
        self.demand = demand
        self.previous = previous
        self.users: list[Candidate] = []
        self.cells: defaultdict[Origin, dict[Candidate, Cell]] = defaultdict(dict)
        self.gnbs: defaultdict[Candidate, list[str]] = defaultdict(list)
        coverage = network.coverage(demand)
        for user in demand.users:
            before = previous.assignment_by_user.get(user.id)
            home = previous.stage_nodes(before) if before else ()
            self.users.append(Candidate(user.id, user.service, previous.next_age(user.id), home))
            for cell in coverage[user.id]:
                if cell.prbs <= self.scenario.radio.prbs:
                    self.cells[Origin(user.service, cell.gnb)][self.users[-1]] = cell
                    self.gnbs[self.users[-1]].append(cell.gnb)
        self.user_count = Counter(user.service for user in demand.users)
        self._shapes: dict[tuple[str, int, int], Shapes] = {}
        self._most_cores = max(network.cores.values())

    def shapes(self, site: Site) -> Shapes:
        return self._shapes_on(site.service, site.stage, self.network.cores[site.node])

    def stage_shapes(self, service: str) -> list[Shapes]:
        """Each stage's shapes on the largest node, which include those on any other."""
        stages = range(len(self.scenario.services[service].chain))
        return [self._shapes_on(service, stage, self._most_cores) for stage in stages]

    def rate_mbps(self, service: str) -> float:
        return self.scenario.services[service].rate_mbps

    def ms_per_mbps(self, hop: Hop) -> float:
        return drain_ms(self.scenario.frame_ms, 1.0, self.network.links[hop].rate_mbps)

    def links_ms(self, crossings: Crossings, loads_mbps: Mapping[Hop, float]) -> float:
        """Propagation and queueing (equations 16 and 17)."""
        return sum(
            self.network.links[hop].delay_ms + self.ms_per_mbps(hop) * loads_mbps.get(hop, 0.0)
            for hop, _ in sorted(crossings)  # a set's order, and so the sum's rounding, would vary
        )

    def loads_mbps(self, seats: Iterable[Seat]) -> dict[Hop, float]:
        loads: defaultdict[Hop, float] = defaultdict(float)
        for seat in seats:
            for hop, _ in seat.route.crossings:
                loads[hop] += self.rate_mbps(seat.user.service)
        return loads

    def _shapes_on(self, service: str, stage: int, node_cores: int) -> Shapes:
        cores = min(node_cores, self.scenario.compute.max_cores_per_instance)
        if (key := (service, stage, cores)) not in self._shapes:
            users = self.user_count[service]
            self._shapes[key] = Shapes(self.scenario, service, stage, users, cores)
        return self._shapes[key]
