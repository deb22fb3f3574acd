"""`Draft`: builds a valid plan one user at a time, for use in a user's own algorithm."""

from collections.abc import Callable, Iterable, Sequence

from controller.placement.allocation.embedding import Infeasibility
from controller.placement.allocation.first_fit import candidate_on, try_previous_chain
from controller.placement.allocation.requests import requests_of
from controller.placement.allocation.state import AllocationState
from controller.placement.plan import Plan, Rejection
from topologies.network import Network
from topologies.workload import Demand, User

_NO_SIGNAL = Infeasibility("coverage", "no gNB's signal reaches it")


class Draft:
    """A plan under construction. It refuses any step that would break a constraint for anyone.

    Make one in each slot from the algorithm's three arguments. It starts with nobody served. Call
    `keep`, `serve` or `serve_on_first` for each user, and return `plan()`.
    """

    def __init__(self, network: Network, demand: Demand, previous: Plan) -> None:
        self._demand = demand
        self._previous = previous
        self._state = AllocationState(network)
        self._requests = {r.user: r for r in requests_of(self._state, demand, previous)}
        self._reasons: dict[str, Infeasibility] = {}

    def is_served(self, user: User) -> bool:
        """Whether this draft serves the user."""
        return user.id in self._state.embeddings

    def free_cores(self, node: str) -> int:
        """How many cores of `node` no instance of this draft uses yet."""
        return self._state.residual.free_cores[node]

    def keep(self, user: User) -> bool:
        """Serves the user from the instances that it had in the previous slot, if possible.

        The gNBs that cover the user are tried in turn, fewest PRBs first. Returns True if the user
        is now served, also if it was already. Returns False, and changes nothing, if the user was
        not served in the previous slot or no longer fits.
        """
        return self.is_served(user) or try_previous_chain(self._state, self._requests[user.id])

    def serve(self, user: User, gnb: str, nodes: Sequence[str]) -> bool:
        """Serves the user through `gnb`, with one stage on each of `nodes`, if possible.

        Each stage takes the user's previous instance if that is on the node and has room, or else
        another instance there with room, or else a new one of the smallest sufficient size. Returns
        True if the user is now served. Returns False, with nothing placed, if that would break a
        constraint; you may then try another gNB or other nodes.

        Raises `ValueError` if the user is served already, or if `nodes` is not one known node for
        each stage.
        """
        request, state = self._requests[user.id], self._state
        if self.is_served(user):
            raise ValueError(f"{user.id} is served already")
        if len(nodes) != len(request.service.chain) or not set(nodes) <= state.network.cores.keys():
            raise ValueError(f"{nodes!r} is not one node for each stage of {user.service}")
        cell = next((cell for cell in request.cells if cell.gnb == gnb), None)
        cause: Infeasibility | None
        if cell is None:
            cause = Infeasibility("coverage", f"the signal of {gnb} cannot carry its rate")
        elif (embedding := candidate_on(state, request, cell, nodes)) is None:
            cause = Infeasibility("route", f"no path joins {gnb} and its nodes")
        elif not (cause := state.infeasibility(embedding)):
            state.add(embedding)
            return True
        self._reasons.setdefault(user.id, cause)
        return False

    def serve_on_first(self, user: User, servers: Callable[[str], Iterable[str]]) -> bool:
        """Serves the user with its whole chain on the first server on which `serve` succeeds.

        The gNBs that cover the user are tried in turn, fewest PRBs first. For each,
        `servers(gnb)` gives the nodes to try, in order. Returns True if the user is now served,
        also if it was already.
        """
        if self.is_served(user):
            return True
        request, state = self._requests[user.id], self._state
        stages = len(request.service.chain)
        for cell in request.cells:
            has_prbs = state.has_prbs(cell)
            shareable = [
                state.residual.shareable_nodes(user.service, 0, inherited)
                for inherited in (True, False)
            ]
            for node in servers(cell.gnb):
                is_full = state.residual.free_cores.get(node) == 0 and not any(
                    node in nodes for nodes in shareable
                )
                if is_full and user.id in self._reasons:  # else `serve` finds the reason
                    continue
                if self.serve(user, cell.gnb, [node] * stages):
                    return True
                if not has_prbs:
                    break
        return False

    def plan(self) -> Plan:
        """The `Plan` so far. Users who are not served are rejected.

        A rejection's reason is what stopped the first call of `serve` for that user, if any.
        """
        rejections = []
        for user in self._demand.users:
            if not self.is_served(user):
                untried = None if self._requests[user.id].cells else _NO_SIGNAL
                cause = self._reasons.get(user.id, untried)
                rejections.append(
                    cause.rejection(user.id) if cause else Rejection(user.id, "not placed")
                )
        return self._state.to_plan(self._demand, self._previous, rejections)
