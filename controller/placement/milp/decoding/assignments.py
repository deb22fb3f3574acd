"""From a solution's counts to each user's gNB and route."""

from collections import Counter
from collections.abc import Iterator, Sequence

import networkx as nx

from controller.placement.milp.formulation.model import Model
from controller.placement.milp.problem import Candidate, Problem, Seat
from controller.placement.milp.routes import Route, route_through
from controller.placement.plan import Plan


def read_seats(model: Model, values: Sequence[float]) -> list[Seat]:
    seats = []
    for flow in model.flows.values():
        routes = {
            user: route
            for route, by_user in flow.picks.items()
            for user, pick in by_user.items()
            if round(values[pick])
        }
        counted = [u for u, x in flow.attached.items() if round(values[x]) and u not in routes]
        places = +Counter({r: sum(round(values[n]) for n in ns) for r, ns in flow.counts.items()})
        routes.update(_least_moves(counted, places))
        seats += [Seat(user, flow.cells[user], route) for user, route in routes.items()]
    return seats


def seats_of(problem: Problem, plan: Plan) -> list[Seat]:
    """The seats of a checked plan."""
    seats = []
    for origin, cells in problem.cells.items():
        for user, cell in cells.items():
            assignment = plan.assignment_by_user.get(user.id)
            if assignment and assignment.gnb == origin.gnb:
                route = route_through(problem.network, origin.gnb, plan.stage_nodes(assignment))
                assert route is not None
                seats.append(Seat(user, cell, route))
    return seats


def _least_moves(
    users: list[Candidate], places: Counter[Route]
) -> Iterator[tuple[Candidate, Route]]:
    """Within a service, the state moved is in proportion to the age moved: one order fits both."""
    if len(places) <= 1:
        yield from zip(users, places.elements(), strict=True)
        return
    graph: nx.DiGraph[Candidate | Route] = nx.DiGraph()
    graph.add_nodes_from(users, demand=-1)
    for route, count in places.items():
        graph.add_node(route, demand=count)
        for user in users:
            graph.add_edge(user, route, weight=user.age * route.moves_from(user.home))
    flow = nx.min_cost_flow(graph)
    yield from ((user, route) for user in users for route in places if flow[user][route])
