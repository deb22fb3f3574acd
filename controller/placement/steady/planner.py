"""One slot: keep earlier users on their nodes, place the others, then lower the cost."""

from controller.placement.allocation.embedding import Request
from controller.placement.allocation.requests import requests_of
from controller.placement.allocation.state import Ledger
from controller.placement.migh import planner as migh
from controller.placement.plan import Plan, Rejection
from controller.placement.steady.admission import Admission
from controller.placement.steady.admission_order import crowding_last, hungriest_last
from controller.placement.steady.embedder import Seating
from controller.placement.steady.existing_users import keep
from controller.placement.steady.link_exchange import exchange
from controller.placement.steady.server_ranking import Outlook
from topologies.network import Network
from topologies.workload import Demand


def place(network: Network, demand: Demand, previous: Plan) -> Plan:
    ledger = Ledger(network)
    seating = Seating(ledger, len(demand.users))
    requests = requests_of(ledger, demand, previous)
    rejections = list(migh.admit(ledger, (r for r in requests if not r.cells)))
    displaced = exchange(seating, keep(seating, [r for r in requests if r.cells and r.home]))
    newcomers = [r for r in requests if r.cells and not r.home]
    if displaced or newcomers:
        seating.pools.repack()
        outlook = Outlook(network, demand, previous, len(displaced) + len(newcomers))
        admission = Admission(seating, outlook)
        for group in (displaced, newcomers):
            rejections += _place(ledger, outlook, admission, group)
        seating.pools.repack()
        admission.reconsider(newcomers)
    seating.reassociate()
    seating.pools.repack()
    return ledger.to_plan(demand, previous, rejections)


def _place(
    ledger: Ledger, outlook: Outlook, admission: Admission, requests: list[Request]
) -> list[Rejection]:
    ordered = hungriest_last(ledger, admission.by_need(requests), outlook.cores)
    left = [request for request in crowding_last(ledger, ordered) if not admission.admit(request)]
    return list(migh.admit(ledger, left))
