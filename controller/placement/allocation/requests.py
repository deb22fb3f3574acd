"""Phase 1 of Algorithm 1: what a heuristic needs to know of each user."""

from controller.placement.allocation.embedding import Request
from controller.placement.allocation.state import Ledger
from controller.placement.plan import Plan
from topologies.workload import Demand


def requests_of(ledger: Ledger, demand: Demand, previous: Plan) -> list[Request]:
    """Each user with its candidate gNBs, by fewest PRBs, and its instances of last slot."""
    services, coverage = ledger.network.scenario.services, ledger.network.coverage(demand)
    vnfs = {i.id: ledger.vnf(i.service, i.stage, i.node, i.cores, i.id) for i in previous.instances}
    requests = []
    for user in demand.users:
        before = previous.assignment_by_user.get(user.id)
        home = tuple(vnfs[id_] for id_ in before.instances) if before else ()
        age, cells = previous.next_age(user.id), coverage[user.id]
        requests.append(Request(user.id, user.service, services[user.service], age, cells, home))
    return requests
