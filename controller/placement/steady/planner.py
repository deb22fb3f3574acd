"""Steady for one slot: keeps users on their nodes, places the others, lowers the cost."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from controller.placement.allocation.embedding import ChainRequest, Embedding, SharedQueue
from controller.placement.allocation.requests import requests_of
from controller.placement.allocation.state import AllocationState
from controller.placement.migh import planner as migh
from controller.placement.plan import Plan, Rejection
from controller.placement.steady.embedder import Embedder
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
        _keep_existing_users(embedder, [r for r in requests if r.cells and r.previous_chain]),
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
    ordered = _order_by_cpu_demand(state, selector.by_regret(requests), ranking.cores)
    left = [
        request
        for request in _order_by_prb_demand(state, ordered)
        if not selector.try_embed(request)
    ]
    return migh.embed_or_reject(state, left)


def _keep_existing_users(embedder: Embedder, existing: list[ChainRequest]) -> list[ChainRequest]:
    """Embeds users on their previous nodes; returns those who cannot stay there."""
    candidates = {
        request: embedder.candidates(request, request.previous_chain) for request in existing
    }
    excess_ms = _excess_if_all_stay([options[0] for options in candidates.values() if options])
    # A user who barely fits blocks its links for all later users, so it must come last.
    existing = sorted(existing, key=lambda r: (max(excess_ms.get(r, 0), 0), -r.age))
    left = []
    for over_budget in (False, True):
        group = [r for r in existing if (excess_ms.get(r, 0) > 0) == over_budget]
        failed = [
            r
            for r in _order_by_prb_demand(embedder.state, group)
            if not embedder.try_first(candidates[r])
        ]
        left += [request for request in failed if not embedder.try_keep_nodes(request)]
    if left and embedder.consolidator.try_repack():
        left = [request for request in left if not embedder.try_keep_nodes(request)]
    return left


def _excess_if_all_stay(candidates: list[Embedding]) -> dict[ChainRequest, float]:
    """Each user's delay minus its budget, if all these candidates were added."""
    bursts_mbps: defaultdict[SharedQueue, float] = defaultdict(float)
    for candidate in candidates:
        burst_mbps = candidate.request.legs.bursts_mbps[0]
        for queue, factor in candidate.load_factors.items():
            bursts_mbps[queue] += factor * burst_mbps
    delays_ms = {queue: queue.delay_ms(added_mbps) for queue, added_mbps in bursts_mbps.items()}
    return {
        candidate.request: candidate.fixed_ms
        + sum([times * delays_ms[queue] for queue, times in candidate.crossings.items()])
        - candidate.request.service.budget_ms
        for candidate in candidates
    }


def _order_by_prb_demand(
    state: AllocationState, requests: Sequence[ChainRequest]
) -> list[ChainRequest]:
    """Where a gNB cannot hold all who prefer it, puts those who need the most PRBs last."""
    wanted = Counter({g: sum(e.cell.prbs for e in at.values()) for g, at in state.at_gnb.items()})
    waiting: dict[ChainRequest, None] = {}
    for request in sorted(requests, key=lambda request: request.cells[0].prbs):
        cell = request.cells[0]
        wanted[cell.gnb] += cell.prbs
        if wanted[cell.gnb] > state.network.scenario.radio.prbs:
            waiting[request] = None
    return [*(request for request in requests if request not in waiting), *waiting]


def _order_by_cpu_demand(
    state: AllocationState, requests: Sequence[ChainRequest], cores: Mapping[str, float]
) -> list[ChainRequest]:
    """Where the free cores cannot hold everyone, puts those who need the most cores last."""
    free = float(sum(state.residual.free_cores.values()))
    waiting: dict[ChainRequest, None] = {}
    for request in sorted(requests, key=lambda request: cores[request.service_name]):
        free -= cores[request.service_name]
        if free < 0:
            waiting[request] = None
    return [*(request for request in requests if request not in waiting), *waiting]
