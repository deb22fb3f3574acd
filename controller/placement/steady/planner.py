"""Steady for one slot: keeps users on their nodes, places the others, lowers the cost."""

from controller.placement.allocation.embedding import ChainRequest
from controller.placement.allocation.requests import requests_of
from controller.placement.allocation.state import AllocationState
from controller.placement.migh import planner as migh
from controller.placement.plan import Plan, Rejection
from controller.placement.steady.admission_order import order_by_cpu_demand, order_by_prb_demand
from controller.placement.steady.embedder import Embedder
from controller.placement.steady.existing_users import keep_existing_users
from controller.placement.steady.link_offloading import offload_links
from controller.placement.steady.server_ranking import ServerRanking
from controller.placement.steady.server_selection import ServerSelector
from topologies.network import Network
from topologies.workload import Demand


def place(network: Network, demand: Demand, previous: Plan) -> Plan:
    state = AllocationState(network)
    embedder = Embedder(state, len(demand.users))
    requests = requests_of(state, demand, previous)
    rejections = migh.embed_or_reject(state, (r for r in requests if not r.cells))
    displaced = offload_links(
        embedder,
        keep_existing_users(embedder, [r for r in requests if r.cells and r.previous_chain]),
    )
    new_users = [r for r in requests if r.cells and not r.previous_chain]
    if displaced or new_users:
        embedder.consolidator.try_repack()
        ranking = ServerRanking(network, demand, previous, len(displaced) + len(new_users))
        selector = ServerSelector(embedder, ranking)
        for group in (displaced, new_users):
            rejections += _place(state, ranking, selector, group)
        embedder.consolidator.try_repack()
        selector.improve(new_users)
    embedder.reassociate()
    embedder.consolidator.try_repack()
    return state.to_plan(demand, previous, rejections)


def _place(
    state: AllocationState,
    ranking: ServerRanking,
    selector: ServerSelector,
    requests: list[ChainRequest],
) -> list[Rejection]:
    """Embeds users on their ranked servers. MigH's search takes those for whom that fails."""
    ordered = order_by_cpu_demand(state, selector.by_regret(requests), ranking.cores)
    left = [
        request
        for request in order_by_prb_demand(state, ordered)
        if not selector.try_embed(request)
    ]
    return migh.embed_or_reject(state, left)
