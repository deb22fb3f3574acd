"""The input of one slot's MILP, and the types that index its variables."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from controller.placement.formulas import drain_ms, leg_loads
from controller.placement.milp.instance_configs import StageConfigs
from controller.placement.milp.routes import Crossings, Route
from controller.placement.plan import Plan
from topologies.network import Hop, Network
from topologies.radio.coverage import Cell
from topologies.workload import Demand


class Commodity(NamedTuple):
    """The users of one service at one gNB, as in a multi-commodity flow.

    They differ only in PRBs, previous nodes and air delay, so the model can count them together.
    """

    service: str
    gnb: str


class StageLocation(NamedTuple):
    """One stage of a service on one node."""

    service: str
    stage: int
    node: str


@dataclass(frozen=True, eq=False, slots=True)
class MilpUser:
    """A user. `previous_nodes` has each stage's node in the last slot; a newcomer has none."""

    id: str
    service: str
    age: int
    previous_nodes: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class UserPlacement:
    """A served user with its gNB and route. Its instances are chosen later."""

    user: MilpUser
    cell: Cell
    route: Route

    @property
    def commodity(self) -> Commodity:
        return Commodity(self.user.service, self.cell.gnb)

    @property
    def locations(self) -> list[StageLocation]:
        return stage_locations(self.user.service, self.route)

    @property
    def age_moved(self) -> int:
        return self.user.age * self.route.moves_from(self.user.previous_nodes)


CandidateRoutes = Mapping[Commodity, list[Route]]
"""The routes that a model offers to each commodity."""


def stage_locations(service: str, route: Route) -> list[StageLocation]:
    return [StageLocation(service, stage, node) for stage, node in enumerate(route.nodes)]


class Problem:
    """One slot's network, users and previous plan, with the look-ups that the models share.

    `cells` has the users who can join each commodity, and `gnbs` the gNBs that each user can use.
    Both leave out a gNB at which the user alone needs more PRBs than there are.
    """

    def __init__(self, network: Network, demand: Demand, previous: Plan) -> None:
        self.network = network
        self.scenario = network.scenario
        self.legs = leg_loads(self.scenario)
        self.has_own_periods = any(s.bursts_mbps != s.rates_mbps for s in self.legs.values())
        """If False, each hop's sum of bursts equals its load."""
        self.demand = demand
        self.previous = previous
        self.users: list[MilpUser] = []
        self.cells: defaultdict[Commodity, dict[MilpUser, Cell]] = defaultdict(dict)
        self.gnbs: defaultdict[MilpUser, list[str]] = defaultdict(list)
        coverage = network.coverage(demand)
        for user in demand.users:
            before = previous.assignment_by_user.get(user.id)
            previous_nodes = previous.stage_nodes(before) if before else ()
            self.users.append(
                MilpUser(user.id, user.service, previous.next_age(user.id), previous_nodes)
            )
            for cell in coverage[user.id]:
                if cell.prbs <= self.scenario.radio.prbs:
                    self.cells[Commodity(user.service, cell.gnb)][self.users[-1]] = cell
                    self.gnbs[self.users[-1]].append(cell.gnb)
        self.user_count = Counter(user.service for user in demand.users)
        self._configs: dict[tuple[str, int, int], StageConfigs] = {}
        self._max_cores = max(network.cores.values())

    def configs(self, location: StageLocation) -> StageConfigs:
        return self._configs_on(location.service, location.stage, self.network.cores[location.node])

    def configs_by_stage(self, service: str) -> list[StageConfigs]:
        """Each stage's configurations on the largest node; they include those on any other."""
        stages = range(len(self.scenario.services[service].chain))
        return [self._configs_on(service, stage, self._max_cores) for stage in stages]

    def rate_mbps(self, service: str) -> float:
        """The rate of the first leg, which also decides the size of a user's state."""
        return self.scenario.services[service].rate_mbps

    def link_mbps(self, service: str, route: Route) -> float:
        """One user's load on a route, summed over its hops (equation 5)."""
        factors = self.legs[service].factors
        return self.rate_mbps(service) * sum([factors[leg] for _, leg in route.hops])

    def core_price(self, node: str) -> float:
        return self.scenario.costs.cpu_core.of(self.scenario.nodes[node].tier)

    def ms_per_mbps(self, hop: Hop) -> float:
        """The queueing delay that each Mbit/s of bursts (see `LegLoads`) adds on a hop."""
        return drain_ms(self.scenario.frame_ms, 1.0, self.network.links[hop].rate_mbps)

    def links_ms(self, crossings: Crossings, bursts_mbps: Mapping[Hop, float]) -> float:
        """A route's propagation and queueing delay with these bursts (equations 16 and 17)."""
        return sum(
            self.network.links[hop].delay_ms + self.ms_per_mbps(hop) * bursts_mbps.get(hop, 0.0)
            for hop, _ in sorted(crossings)  # a set's order, and so the sum's rounding, would vary
        )

    def bursts_mbps(self, placements: Iterable[UserPlacement]) -> dict[Hop, float]:
        """The sum of these users' bursts on each hop."""
        bursts: defaultdict[Hop, float] = defaultdict(float)
        for placement in placements:
            by_leg = self.legs[placement.user.service].bursts_mbps
            for hop, leg in placement.route.hops:
                bursts[hop] += by_leg[leg]
        return bursts

    def _configs_on(self, service: str, stage: int, node_cores: int) -> StageConfigs:
        cores = min(node_cores, self.scenario.compute.max_cores_per_instance)
        if (key := (service, stage, cores)) not in self._configs:
            users = self.user_count[service]
            self._configs[key] = StageConfigs(self.scenario, service, stage, users, cores)
        return self._configs[key]
