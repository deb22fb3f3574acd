"""Repairs for a user for whom first fit fails: handovers, larger instances and ejection chains.

A repair serves one more user, or changes nothing. Every evicted user must be embedded again.
"""

import math
from collections.abc import Callable, Collection, Iterator
from itertools import product
from typing import NamedTuple

from controller.placement.allocation.embedding import ChainRequest, Embedding
from controller.placement.allocation.first_fit import (
    candidate_on,
    new_instance,
    shortlist,
    try_first_fit,
    try_previous_chain,
)
from controller.placement.allocation.state import AllocationState
from controller.placement.migh.repair_operators import (
    eviction_cost,
    try_add_core,
    try_free_prbs,
    users_to_evict,
)
from controller.placement.split_chains import split_chains
from topologies.radio.coverage import Cell

StageNodes = tuple[str, ...]
# Evictions can cascade without end in a full network. These bounds keep a rejection cheap.
_EVICTIONS_PER_EMBEDDING = 12
_STEPS_PER_CASCADE = 1500
_QUICK_EVICTIONS = 3
_STEPS_PER_QUICK_REPAIR = 25

_EvictionTest = Callable[[list[Embedding]], bool]
"""Whether it is acceptable to evict these users."""


class _Location(NamedTuple):
    """A gNB, and a node for each stage."""

    cell: Cell
    nodes: tuple[str, ...]


def try_keep_nodes(state: AllocationState, request: ChainRequest) -> bool:
    """Keeps an existing user on its nodes, by handovers, larger instances or evictions.

    Only users with a tighter budget are evicted. Load that puts them over budget now would do so
    again with the next arrival, so moving this user instead would add a move and save none.
    """
    if not request.previous_chain:
        return False
    nodes, budget_ms = tuple(vnf.node for vnf in request.previous_chain), request.service.budget_ms
    locations = [
        _Location(c, nodes) for c in request.cells if state.could_meet_budget(request, c, nodes)
    ]
    if any(
        _embed_with_repair(state, request, location, pinned=None) is not None
        for location in locations
    ):
        return True

    def all_tighter(evicted: list[Embedding]) -> bool:
        return all(other.request.service.budget_ms < budget_ms for other in evicted)

    services = state.network.scenario.services.values()
    return any(other.budget_ms < budget_ms for other in services) and any(
        _try_displace(state, request, location, all_tighter) for location in locations
    )


def try_quick_repair(state: AllocationState, request: ChainRequest) -> bool:
    """Takes the first location with capacity that needs only a few evictions, with no cascade."""
    if _try_after_handovers(state, request, may_move=False):
        return True
    last_step = state.steps + _STEPS_PER_QUICK_REPAIR
    for cell in filter(state.has_prbs, request.cells):
        for nodes in _candidate_nodes_with_capacity(state, request, cell):
            if state.steps > last_step:
                return False
            if state.could_meet_budget(request, cell, nodes) and _try_displace(
                state, request, _Location(cell, nodes), lambda out: len(out) <= _QUICK_EVICTIONS
            ):
                return True
    return False


def try_repair_without_evictions(state: AllocationState, request: ChainRequest) -> bool:
    """Embeds a user by handing others over or by enlarging instances; nobody else moves."""
    return _try_after_handovers(state, request, may_move=False) or any(
        _embed_with_repair(state, request, location, pinned=None) is not None
        for location in _locations(state, request)
    )


def try_repair_with_evictions(state: AllocationState, request: ChainRequest) -> bool:
    """Evicts the youngest users in the way, provided that each can be embedded elsewhere."""
    if _try_after_handovers(state, request, may_move=True):
        return True
    locations = _by_eviction_cost(state, request)
    for may_return, location in product((True, False), locations):
        checkpoint = state.checkpoint()
        evicted = _embed_with_repair(state, request, location, pinned=())
        if evicted is not None and _try_reembed(state, evicted, {request.user}, may_return):
            return True
        state.roll_back(checkpoint)
    return False


def _try_displace(
    state: AllocationState, request: ChainRequest, location: _Location, may_evict: _EvictionTest
) -> bool:
    """Embeds the user at `location`, if first fit can embed everyone whom that evicts."""
    checkpoint = state.checkpoint()
    evicted = _embed_with_repair(state, request, location, (), may_evict)
    if evicted is None or not all(
        try_first_fit(state, e.request, e.request.cells) for e in evicted
    ):
        state.roll_back(checkpoint)
        return False
    return True


def _try_after_handovers(state: AllocationState, request: ChainRequest, *, may_move: bool) -> bool:
    for cell in request.cells:
        if not state.has_prbs(cell):
            checkpoint = state.checkpoint()
            if try_free_prbs(state, cell, may_move=may_move) and try_first_fit(
                state, request, [cell]
            ):
                return True
            state.roll_back(checkpoint)
    return False


def _try_reembed(
    state: AllocationState, evicted: list[Embedding], pinned: set[str], may_return: bool
) -> bool:
    """Embeds the evicted users again, by an ejection chain. On failure the caller rolls back.

    An evicted user may evict others in turn; it is then pinned, so that no cycle forms. A return to
    the nodes that it left saves a move, but may only pass the shortage on. Without `may_return`,
    that is its last choice.
    """
    last_step = state.steps + _STEPS_PER_CASCADE
    while evicted:
        if state.steps > last_step:
            return False
        evicted.sort(key=lambda other: other.request.age)
        embedding = evicted.pop()
        request = embedding.request
        if (
            try_previous_chain(state, request)
            or try_first_fit(state, request, request.cells)
            or try_repair_without_evictions(state, request)
        ):
            continue
        old_nodes = None if may_return else tuple(vnf.node for vnf in embedding.chain)
        locations = list(_locations(state, request))
        location = _cheapest_location(
            state, request, [at for at in locations if at.nodes != old_nodes], pinned
        )
        location = location or _cheapest_location(
            state, request, [at for at in locations if at.nodes == old_nodes], pinned
        )
        more = _embed_with_repair(state, request, location, pinned) if location else None
        if more is None:
            return False
        evicted += more
        pinned.add(request.user)
    return True


def _locations(state: AllocationState, request: ChainRequest) -> Iterator[_Location]:
    for cell in request.cells:
        for nodes in _candidate_nodes(state, request, cell):
            if state.could_meet_budget(request, cell, nodes):
                yield _Location(cell, nodes)


def _by_eviction_cost(state: AllocationState, request: ChainRequest) -> list[_Location]:
    costs = {}
    for location in list(_locations(state, request)):
        checkpoint = state.checkpoint()
        evicted = _embed_with_repair(state, request, location, pinned=())
        if evicted is not None:
            costs[location] = eviction_cost(evicted)
        state.roll_back(checkpoint)
    return sorted(costs, key=costs.__getitem__)


def _cheapest_location(
    state: AllocationState,
    request: ChainRequest,
    locations: list[_Location],
    pinned: Collection[str],
) -> _Location | None:
    """The location of lowest eviction cost. Each is abandoned once it cannot beat the best."""
    best, min_cost = None, (math.inf, 0)

    def is_better(evicted: list[Embedding]) -> bool:
        return eviction_cost(evicted) < min_cost

    for location in locations:
        checkpoint = state.checkpoint()
        evicted = _embed_with_repair(state, request, location, pinned, is_better)
        if evicted is not None and is_better(evicted):
            best, min_cost = location, eviction_cost(evicted)
        state.roll_back(checkpoint)
    return best


def _embed_with_repair(
    state: AllocationState,
    request: ChainRequest,
    location: _Location,
    pinned: Collection[str] | None,
    may_evict: _EvictionTest | None = None,
) -> list[Embedding] | None:
    """Embeds the user at `location`. Returns the evicted users, or None with nothing changed.

    `pinned` users are not evicted; if it is None, nobody is.
    """
    checkpoint = state.checkpoint()
    evicted: list[Embedding] = []
    has_prbs = try_free_prbs(state, location.cell, may_move=False)
    candidate = candidate_on(state, request, location.cell, location.nodes) if has_prbs else None
    while candidate and len(evicted) <= _EVICTIONS_PER_EMBEDDING:
        cause = state.infeasibility(candidate)
        if cause is None:
            state.add(candidate)
            return evicted
        if try_add_core(state, candidate, cause):
            continue
        victims = [] if pinned is None else users_to_evict(state, candidate, cause, pinned)
        if not victims or (may_evict and not may_evict(evicted + victims)):
            break
        for victim in victims:
            state.remove(victim)
        evicted += victims
    state.roll_back(checkpoint)
    return None


def _candidate_nodes(state: AllocationState, request: ChainRequest, cell: Cell) -> list[StageNodes]:
    """The user's previous nodes, the whole chain on each shortlisted node, then a spread chain.

    One node loads the links least, unless a stage changes the rate: then split chains come before
    it. Spreading helps where nodes are short of cores.
    """
    stages, nodes = len(request.service.chain), shortlist(state, request, cell)
    found = [tuple(vnf.node for vnf in request.previous_chain)] if request.previous_chain else []
    found += split_chains(state.network, request.legs, cell.gnb, nodes)
    found += [(node,) * stages for node in nodes]
    spread = _spread(state, request, nodes)
    if len(spread) == stages:
        found.append(spread)
    return list(dict.fromkeys(found))


def _candidate_nodes_with_capacity(
    state: AllocationState, request: ChainRequest, cell: Cell
) -> Iterator[StageNodes]:
    """Split chains, then whole ones, with a shareable instance or a free core for each stage."""
    residual, stages = state.residual, len(request.service.chain)
    shareable = [
        [residual.shareable_nodes(request.service_name, stage, old) for old in (True, False)]
        for stage in range(stages)
    ]
    nodes = shortlist(state, request, cell)
    for split in split_chains(state.network, request.legs, cell.gnb, nodes):
        unshared = [
            node
            for node, (inherited, new) in zip(split, shareable, strict=True)
            if node not in inherited and node not in new
        ]
        if all(unshared.count(node) <= residual.free_cores[node] for node in unshared):
            yield split
    for node in nodes:
        opening = sum(node not in inherited and node not in new for inherited, new in shareable)
        if opening <= residual.free_cores[node]:
            yield (node,) * stages


def _spread(state: AllocationState, request: ChainRequest, nodes: list[str]) -> StageNodes:
    """Each stage on the first of `nodes` that could hold it if it were emptied."""
    cores_left = {node: state.network.cores[node] for node in nodes}
    chosen = []
    for stage in range(len(request.service.chain)):
        for node in nodes:
            cores = new_instance(state, request, stage, node).cores
            if cores <= cores_left[node]:
                cores_left[node] -= cores
                chosen.append(node)
                break
    return tuple(chosen)
