"""Each user's gNB and route, read from a solution's counts or from a plan."""

from collections import Counter
from collections.abc import Iterator, Sequence

import networkx as nx

from controller.placement.milp.formulation.model import WorkingModel
from controller.placement.milp.problem import MilpUser, Problem, UserPlacement
from controller.placement.milp.routes import Route, route_through
from controller.placement.plan import Plan


def read_placements(model: WorkingModel, values: Sequence[float]) -> list[UserPlacement]:
    """The placements of the users that a solution serves."""
    placements = []
    for flow in model.flows.values():
        routes = {
            user: route
            for route, by_user in flow.user_choices.items()
            for user, choice in by_user.items()
            if round(values[choice])
        }
        counted = [u for u, x in flow.attached.items() if round(values[x]) and u not in routes]
        places = +Counter({r: sum(round(values[n]) for n in ns) for r, ns in flow.counts.items()})
        routes.update(_assign_routes(counted, places))
        placements += [
            UserPlacement(user, flow.cells[user], route) for user, route in routes.items()
        ]
    return placements


def placements_of(problem: Problem, plan: Plan) -> list[UserPlacement]:
    """The placements of a checked plan."""
    placements = []
    for commodity, cells in problem.cells.items():
        for user, cell in cells.items():
            assignment = plan.assignment_by_user.get(user.id)
            if assignment and assignment.gnb == commodity.gnb:
                route = route_through(problem.network, commodity.gnb, plan.stage_nodes(assignment))
                assert route is not None
                placements.append(UserPlacement(user, cell, route))
    return placements


def _assign_routes(
    users: list[MilpUser], places: Counter[Route]
) -> Iterator[tuple[MilpUser, Route]]:
    """Assigns users to routes by a minimum-cost flow. Moving a stage costs its user's age.

    Within a service, the state moved is in proportion to the age moved, so it is minimal too.
    """
    if len(places) <= 1:
        yield from zip(users, places.elements(), strict=True)
        return
    graph: nx.DiGraph[MilpUser | Route] = nx.DiGraph()
    graph.add_nodes_from(users, demand=-1)
    for route, count in places.items():
        graph.add_node(route, demand=count)
        for user in users:
            graph.add_edge(user, route, weight=user.age * route.moves_from(user.previous_nodes))
    flow = nx.min_cost_flow(graph)
    yield from ((user, route) for user in users for route in places if flow[user][route])
