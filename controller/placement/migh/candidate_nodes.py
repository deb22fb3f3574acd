"""The layouts that a repair tries for a user: a node for each stage of its chain."""

from collections.abc import Iterator

from controller.placement.allocation.embedding import Request
from controller.placement.allocation.first_fit import new_instance, shortlist
from controller.placement.allocation.state import Ledger
from topologies.radio.coverage import Cell

Layout = tuple[str, ...]


def layouts(ledger: Ledger, request: Request, cell: Cell) -> list[Layout]:
    """The whole chain on one node, which loads the links least; then, if short of cores, spread."""
    stages, nodes = len(request.service.chain), shortlist(ledger, request, cell)
    found = [tuple(vnf.node for vnf in request.home)] if request.home else []
    found += [(node,) * stages for node in nodes]
    spread = _spread(ledger, request, nodes)
    if len(spread) == stages:
        found.append(spread)
    return list(dict.fromkeys(found))


def layouts_with_room(ledger: Ledger, request: Request, cell: Cell) -> Iterator[Layout]:
    """The whole chain on one node that has a vacancy or a free core for each stage."""
    vacancies, stages = ledger.vacancies, len(request.service.chain)
    vacant = [
        [vacancies.nodes_with_vacancy(request.service_name, stage, old) for old in (True, False)]
        for stage in range(stages)
    ]
    for node in shortlist(ledger, request, cell):
        opening = sum(node not in inherited and node not in new for inherited, new in vacant)
        if opening <= vacancies.free_cores[node]:
            yield (node,) * stages


def _spread(ledger: Ledger, request: Request, nodes: list[str]) -> Layout:
    """Each stage on the first of `nodes` that could hold it if it were emptied."""
    room = {node: ledger.network.cores[node] for node in nodes}
    layout = []
    for stage in range(len(request.service.chain)):
        for node in nodes:
            cores = new_instance(ledger, request, stage, node).cores
            if cores <= room[node]:
                room[node] -= cores
                layout.append(node)
                break
    return tuple(layout)
