"""Which routes a model may use: all of them, or in a large network a shortlist."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from controller.placement.formulas import within
from controller.placement.milp.problem import Menu, Origin, Problem, Seat, Site
from controller.placement.milp.routes import Route, route_through, routes_within
from topologies.errors import InputError
from topologies.network import Network
from topologies.scenario.schema import Workload

_MAX_ROUTES = 30_000  # in a whole model; beyond this, building it takes most of a slot's time
_MAX_USERS = 2_000
_MAX_NODES = 500
_NEAREST_SERVERS = 3


def require_tractable(network: Network) -> None:
    """Judges by the run's busiest slot, so that a run is refused in its first."""
    users = _most_users(network.scenario.workload)
    if users > _MAX_USERS or len(network.cores) > _MAX_NODES:
        raise InputError(
            f"{len(network.cores)} nodes with up to {users} users are too many for a MILP, "
            f"which takes up to {_MAX_NODES} nodes and {_MAX_USERS} users",
            "Use --algo migh.",
            place=f"scenario {network.scenario.name}",
        )


def whole_menu(problem: Problem, deadline_s: float) -> Menu | None:
    """Every route that some plan could use, or None if there are too many."""
    servers = [node for node, cores in problem.network.cores.items() if cores]
    menu: dict[Origin, list[Route]] = {}
    services = problem.scenario.services
    if sum(len(servers) ** len(services[o.service].chain) for o in problem.cells) > _MAX_ROUTES:
        return None
    for origin in problem.cells:
        if routes := _usable_routes(problem, origin, servers, deadline_s):
            menu[origin] = routes
    return menu


def shortlist(problem: Problem, seats: Sequence[Seat]) -> Menu:
    """The routes of `seats`, last slot's, and whole chains on near or cheap servers."""
    network, scenario = problem.network, problem.scenario
    servers = [node for node, cores in network.cores.items() if cores]
    cheapest = sorted(
        servers,
        key=lambda n: (scenario.costs.cpu_core.of(scenario.nodes[n].tier), -network.cores[n]),
    )[:_NEAREST_SERVERS]
    menu = {origin: list(routes) for origin, routes in menu_of(seats).items()}
    for origin, cells in problem.cells.items():
        stages = len(scenario.services[origin.service].chain)
        nodes = (*network.nearest_servers(origin.gnb, _NEAREST_SERVERS), *cheapest)
        layouts = [(node,) * stages for node in nodes] + [u.home for u in cells if u.home]
        for layout in dict.fromkeys(layouts):
            route = route_through(network, origin.gnb, layout)
            if route and route not in menu.get(origin, ()) and _serves_one(problem, origin, route):
                menu.setdefault(origin, []).append(route)
    return menu


def menu_of(seats: Iterable[Seat]) -> Menu:
    menu: dict[Origin, dict[Route, None]] = {}
    for seat in seats:
        menu.setdefault(seat.origin, {})[seat.route] = None
    return {origin: list(routes) for origin, routes in menu.items()}


def _most_users(workload: Workload) -> int:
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
    problem: Problem, origin: Origin, servers: list[str], deadline_s: float
) -> list[Route]:
    service = problem.scenario.services[origin.service]
    routes = routes_within(
        problem.network, origin.gnb, servers, len(service.chain), service.budget_ms, deadline_s
    )
    return [route for route in routes if _serves_one(problem, origin, route)]


def _serves_one(problem: Problem, origin: Origin, route: Route) -> bool:
    """False if even a user with the whole network to itself could not take the route."""
    service = problem.scenario.services[origin.service]
    delay_ms = min(cell.air_ms for cell in problem.cells[origin].values())
    free_cores = {node: problem.network.cores[node] for node in route.nodes}
    for stage, node in enumerate(route.nodes):
        shapes = problem.shapes(Site(origin.service, stage, node))
        if not shapes.full or shapes.full[0].cores > free_cores[node]:
            return False
        free_cores[node] -= shapes.full[0].cores
        delay_ms += shapes.fastest_ms
    loads_mbps = {hop: (nth + 1) * service.rate_mbps for hop, nth in sorted(route.crossings)}
    return within(delay_ms + problem.links_ms(route.crossings, loads_mbps), service.budget_ms) and (
        all(within(load, problem.network.links[hop].rate_mbps) for hop, load in loads_mbps.items())
    )
