"""The order in which users are admitted, so that scarce PRBs and cores serve the most users."""

from collections import Counter
from collections.abc import Mapping, Sequence

from controller.placement.allocation.embedding import ChainRequest
from controller.placement.allocation.state import AllocationState


def order_by_prb_demand(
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


def order_by_cpu_demand(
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
