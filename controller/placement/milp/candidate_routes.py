"""The routes that a model may use: all feasible ones or, in a large network, a shortlist."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from controller.placement.formulas import sum_by_hop, within
from controller.placement.milp.problem import (
    CandidateRoutes,
    Commodity,
    Problem,
    StageLocation,
    UserPlacement,
)
from controller.placement.milp.routes import Route, route_through, routes_within
from controller.placement.split_chains import split_chains
from topologies.errors import InputError
from topologies.network import Network
from topologies.scenario.workload_schema import Workload

_MAX_ROUTES = 30_000  # beyond this, building the model takes most of a slot's time
_MAX_USERS = 2_000
_MAX_NODES = 500
_NEAREST_SERVERS = 3


def require_tractable(network: Network) -> None:
    """Raises `InputError` if the scenario is too large for a MILP.

    It judges by the run's busiest slot, so that a run is refused in its first.
    """
    users = _peak_users(network.scenario.workload)
    if users > _MAX_USERS or len(network.cores) > _MAX_NODES:
        raise InputError(
            f"{len(network.cores)} nodes with up to {users} users are too many for a MILP, "
            f"which takes up to {_MAX_NODES} nodes and {_MAX_USERS} users",
            "Use --algo migh.",
            place=f"scenario {network.scenario.name}",
        )


def all_routes(problem: Problem, deadline_s: float) -> CandidateRoutes | None:
    """Every route that some plan could use, or None if there are too many."""
    servers = [node for node, cores in problem.network.cores.items() if cores]
    candidates: dict[Commodity, list[Route]] = {}
    services = problem.scenario.services
    if sum(len(servers) ** len(services[c.service].chain) for c in problem.cells) > _MAX_ROUTES:
        return None
    for commodity in problem.cells:
        if routes := _usable_routes(problem, commodity, servers, deadline_s):
            candidates[commodity] = routes
    return candidates


def shortlist_routes(problem: Problem, placements: Sequence[UserPlacement]) -> CandidateRoutes:
    """The routes of `placements`, last slot's routes, and chains on near or cheap servers."""
    network, scenario = problem.network, problem.scenario
    servers = [node for node, cores in network.cores.items() if cores]
    by_price = sorted(servers, key=lambda n: (problem.core_price(n), -network.cores[n]))
    cheapest = by_price[:_NEAREST_SERVERS]
    candidates = {commodity: list(routes) for commodity, routes in _routes_of(placements).items()}
    for commodity, cells in problem.cells.items():
        stages = len(scenario.services[commodity.service].chain)
        nodes = (*network.nearest_servers(commodity.gnb, _NEAREST_SERVERS), *cheapest)
        node_sequences = [(node,) * stages for node in nodes]
        legs = problem.legs[commodity.service]
        node_sequences += split_chains(network, legs, commodity.gnb, nodes)
        node_sequences += [user.previous_nodes for user in cells if user.previous_nodes]
        for stage_nodes in dict.fromkeys(node_sequences):
            route = route_through(network, commodity.gnb, stage_nodes)
            if (
                route
                and route not in candidates.get(commodity, ())
                and _is_feasible_alone(problem, commodity, route)
            ):
                candidates.setdefault(commodity, []).append(route)
    return candidates


def _routes_of(placements: Iterable[UserPlacement]) -> CandidateRoutes:
    candidates: dict[Commodity, dict[Route, None]] = {}
    for placement in placements:
        candidates.setdefault(placement.commodity, {})[placement.route] = None
    return {commodity: list(routes) for commodity, routes in candidates.items()}


def _peak_users(workload: Workload) -> int:
    if workload.trace_sample is not None:
        stays = [(stay.first_slot, stay.last_slot) for stay in workload.trace_sample.stays]
    elif workload.users is not None:
        stays = [(user.first_slot, user.last_slot or workload.slots) for user in workload.users]
    else:
        return workload.slots * workload.arrivals_per_slot
    stays = [(first, last) for first, last in stays if first <= workload.slots]
    changes = sorted([(first, 1) for first, _ in stays] + [(last + 1, -1) for _, last in stays])
    return max(accumulate(change for _, change in changes), default=0)


def _usable_routes(
    problem: Problem, commodity: Commodity, servers: list[str], deadline_s: float
) -> list[Route]:
    service = problem.scenario.services[commodity.service]
    routes = routes_within(
        problem.network, commodity.gnb, servers, len(service.chain), service.budget_ms, deadline_s
    )
    return [route for route in routes if _is_feasible_alone(problem, commodity, route)]


def _is_feasible_alone(problem: Problem, commodity: Commodity, route: Route) -> bool:
    """False if even a user with the whole network to itself could not take the route."""
    service = problem.scenario.services[commodity.service]
    delay_ms = min(cell.air_ms for cell in problem.cells[commodity].values())
    free_cores = {node: problem.network.cores[node] for node in route.nodes}
    for stage, node in enumerate(route.nodes):
        configs = problem.configs(StageLocation(commodity.service, stage, node))
        if not configs.full or configs.full[0].cores > free_cores[node]:
            return False
        free_cores[node] -= configs.full[0].cores
        delay_ms += configs.fastest_ms
    legs, links = problem.legs[commodity.service], problem.network.links
    delay_ms += problem.links_ms(route.crossings, sum_by_hop(route.hops, legs.bursts_mbps))
    return within(delay_ms, service.budget_ms) and all(
        within(load_mbps, links[hop].rate_mbps)
        for hop, load_mbps in sum_by_hop(route.hops, legs.rates_mbps).items()
    )
