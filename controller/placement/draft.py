"""An easy way for a user's algorithm to make a valid plan."""

from collections.abc import Sequence

from controller.placement.allocation.first_fit import draft_on, seat_at_home
from controller.placement.allocation.requests import requests_of
from controller.placement.allocation.state import Ledger
from controller.placement.plan import Plan, Rejection
from topologies.network import Network
from topologies.workload import Demand, User


class Draft:
    """A plan under construction. It refuses any step that would break a constraint for anyone."""

    def __init__(self, network: Network, demand: Demand, previous: Plan) -> None:
        self._demand = demand
        self._previous = previous
        self._ledger = Ledger(network)
        self._requests = {r.user: r for r in requests_of(self._ledger, demand, previous)}
        self._reasons: dict[str, str] = {}

    def is_served(self, user: User) -> bool:
        return user.id in self._ledger.bookings

    def free_cores(self, node: str) -> int:
        return self._ledger.vacancies.free_cores[node]

    def keep(self, user: User) -> bool:
        """Serve the user from its instances of last slot, through the gNB of fewest PRBs."""
        return self.is_served(user) or seat_at_home(self._ledger, self._requests[user.id])

    def serve(self, user: User, gnb: str, nodes: Sequence[str]) -> bool:
        """Serve the user through `gnb` with its stages on `nodes`, sharing or opening instances."""
        request, ledger = self._requests[user.id], self._ledger
        if self.is_served(user):
            raise ValueError(f"{user.id} is served already")
        if (
            len(nodes) != len(request.service.chain)
            or not set(nodes) <= ledger.network.cores.keys()
        ):
            raise ValueError(f"{nodes!r} is not one node for each stage of {user.service}")
        cell = next((cell for cell in request.cells if cell.gnb == gnb), None)
        if cell is None:
            reason = f"coverage: the signal of {gnb} cannot carry its rate"
        elif (booking := draft_on(ledger, request, cell, nodes)) is None:
            reason = f"route: no path joins {gnb} and its nodes"
        elif refusal := ledger.admit(booking):
            reason = str(refusal)
        else:
            return True
        self._reasons.setdefault(user.id, reason)
        return False

    def plan(self) -> Plan:
        """Users who are not served are rejected, with what stopped the first try."""
        rejections = []
        for user in self._demand.users:
            if not self.is_served(user):
                covered = self._requests[user.id].cells
                untried = "not placed" if covered else "coverage: no gNB's signal reaches it"
                rejections.append(Rejection(user.id, self._reasons.get(user.id, untried)))
        return self._ledger.to_plan(self._demand, self._previous, rejections)
