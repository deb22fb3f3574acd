"""Shares out scarce PRBs and cores so that they serve the most users."""

from collections import Counter
from collections.abc import Mapping, Sequence

from controller.placement.allocation.embedding import Request
from controller.placement.allocation.state import Ledger


def crowding_last(ledger: Ledger, requests: Sequence[Request]) -> list[Request]:
    """Where a gNB cannot hold all who prefer it, those who need the most PRBs wait to the end."""
    wanted = Counter({g: sum(b.cell.prbs for b in at.values()) for g, at in ledger.at_gnb.items()})
    waiting: dict[Request, None] = {}
    for request in sorted(requests, key=lambda request: request.cells[0].prbs):
        cell = request.cells[0]
        wanted[cell.gnb] += cell.prbs
        if wanted[cell.gnb] > ledger.network.scenario.radio.prbs:
            waiting[request] = None
    return [*(request for request in requests if request not in waiting), *waiting]


def hungriest_last(
    ledger: Ledger, requests: Sequence[Request], cores: Mapping[str, float]
) -> list[Request]:
    """Where the free cores cannot hold all, those whose service takes the most wait to the end."""
    free = float(sum(ledger.vacancies.free_cores.values()))
    waiting: dict[Request, None] = {}
    for request in sorted(requests, key=lambda request: cores[request.service_name]):
        free -= cores[request.service_name]
        if free < 0:
            waiting[request] = None
    return [*(request for request in requests if request not in waiting), *waiting]
