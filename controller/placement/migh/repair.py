"""Gets Algorithm 1 out of its dead ends. A repair serves one more user, or changes nothing."""

import math
from collections.abc import Callable, Collection, Iterator
from itertools import product
from typing import NamedTuple

from controller.placement.allocation.embedding import Booking, Request
from controller.placement.allocation.first_fit import draft_on, seat, seat_at_home
from controller.placement.allocation.state import Ledger
from controller.placement.migh.candidate_nodes import layouts, layouts_with_room
from controller.placement.migh.repair_operators import disruption, free_prbs, grow, in_the_way
from topologies.radio.coverage import Cell

# Evictions can cascade without end in a full network. These bounds keep a rejection cheap.
_EVICTIONS_PER_BOOKING = 12
_TRIALS_PER_CASCADE = 1500
_QUICK_EVICTIONS = 3
_TRIALS_PER_QUICK_REPAIR = 25

_Tolerance = Callable[[list[Booking]], bool]
"""Whether a booking is worth evicting these users for."""


class _Site(NamedTuple):
    """A gNB, and a node for each stage."""

    cell: Cell
    nodes: tuple[str, ...]


def keep_in_place(ledger: Ledger, request: Request) -> bool:
    """Keeps an earlier user on its nodes: by a handover, by growth, or as others give way.

    Only users with a tighter budget give way. Load that makes them late now would do so again
    with the next arrival, so moving this user instead would add a move and spare none.
    """
    if not request.home:
        return False
    home, budget_ms = tuple(vnf.node for vnf in request.home), request.service.budget_ms
    sites = [_Site(c, home) for c in request.cells if ledger.could_be_punctual(request, c, home)]
    if any(_insist(ledger, request, site, pinned=None) is not None for site in sites):
        return True

    def all_tighter(evicted: list[Booking]) -> bool:
        return all(other.request.service.budget_ms < budget_ms for other in evicted)

    services = ledger.network.scenario.services.values()
    return any(other.budget_ms < budget_ms for other in services) and any(
        _displace(ledger, request, site, all_tighter) for site in sites
    )


def seat_quickly(ledger: Ledger, request: Request) -> bool:
    """Takes the first site with room where a few users at most must give way, with no cascade."""
    if _seat_after_handovers(ledger, request, may_move=False):
        return True
    last_trial = ledger.trials + _TRIALS_PER_QUICK_REPAIR
    for cell in filter(ledger.has_prbs, request.cells):
        for nodes in layouts_with_room(ledger, request, cell):
            if ledger.trials > last_trial:
                return False
            if ledger.could_be_punctual(request, cell, nodes) and _displace(
                ledger, request, _Site(cell, nodes), lambda out: len(out) <= _QUICK_EVICTIONS
            ):
                return True
    return False


def seat_without_evictions(ledger: Ledger, request: Request) -> bool:
    """Seats a user by handing others over or growing instances; nobody else moves."""
    return _seat_after_handovers(ledger, request, may_move=False) or any(
        _insist(ledger, request, site, pinned=None) is not None for site in _sites(ledger, request)
    )


def seat_by_moving_others(ledger: Ledger, request: Request) -> bool:
    """Evicts the youngest users in the way, provided that each of them finds another place."""
    if _seat_after_handovers(ledger, request, may_move=True):
        return True
    sites = _by_disruption(ledger, request)
    for may_return, site in product((True, False), sites):
        mark = ledger.mark()
        evicted = _insist(ledger, request, site, pinned=())
        if evicted is not None and _rehouse(ledger, evicted, {request.user}, may_return):
            return True
        ledger.roll_back(mark)
    return False


def _displace(ledger: Ledger, request: Request, site: _Site, tolerates: _Tolerance) -> bool:
    """Seats the user at `site`, if those whom that evicts find a place that disturbs nobody."""
    mark = ledger.mark()
    evicted = _insist(ledger, request, site, (), tolerates)
    if evicted is None or any(seat(ledger, b.request, b.request.cells) for b in evicted):
        ledger.roll_back(mark)
        return False
    return True


def _seat_after_handovers(ledger: Ledger, request: Request, *, may_move: bool) -> bool:
    for cell in request.cells:
        if not ledger.has_prbs(cell):
            mark = ledger.mark()
            if free_prbs(ledger, cell, may_move=may_move) and not seat(ledger, request, [cell]):
                return True
            ledger.roll_back(mark)
    return False


def _rehouse(ledger: Ledger, evicted: list[Booking], pinned: set[str], may_return: bool) -> bool:
    """An evicted user may evict others in turn; it is then pinned, so that no cycle forms.

    Forcing its way back to the nodes it left spares a move, but may only pass the shortage on.
    Without `may_return` that is its last choice.
    """
    last_trial = ledger.trials + _TRIALS_PER_CASCADE
    while evicted:
        if ledger.trials > last_trial:
            return False
        evicted.sort(key=lambda other: other.request.age)
        booking = evicted.pop()
        request = booking.request
        if (
            seat_at_home(ledger, request)
            or not seat(ledger, request, request.cells)
            or seat_without_evictions(ledger, request)
        ):
            continue
        left = None if may_return else tuple(vnf.node for vnf in booking.chain)
        sites = list(_sites(ledger, request))
        site = _least_disruptive(ledger, request, [s for s in sites if s.nodes != left], pinned)
        site = site or _least_disruptive(
            ledger, request, [s for s in sites if s.nodes == left], pinned
        )
        more = _insist(ledger, request, site, pinned) if site else None
        if more is None:
            return False
        evicted += more
        pinned.add(request.user)
    return True


def _sites(ledger: Ledger, request: Request) -> Iterator[_Site]:
    for cell in request.cells:
        for nodes in layouts(ledger, request, cell):
            if ledger.could_be_punctual(request, cell, nodes):
                yield _Site(cell, nodes)


def _by_disruption(ledger: Ledger, request: Request) -> list[_Site]:
    costs = {}
    for site in list(_sites(ledger, request)):
        mark = ledger.mark()
        evicted = _insist(ledger, request, site, pinned=())
        if evicted is not None:
            costs[site] = disruption(evicted)
        ledger.roll_back(mark)
    return sorted(costs, key=costs.__getitem__)


def _least_disruptive(
    ledger: Ledger, request: Request, sites: list[_Site], pinned: Collection[str]
) -> _Site | None:
    """Gives a site up as soon as it is no better than the best so far."""
    best, least = None, (math.inf, 0)

    def is_better(evicted: list[Booking]) -> bool:
        return disruption(evicted) < least

    for site in sites:
        mark = ledger.mark()
        evicted = _insist(ledger, request, site, pinned, is_better)
        if evicted is not None and is_better(evicted):
            best, least = site, disruption(evicted)
        ledger.roll_back(mark)
    return best


def _insist(
    ledger: Ledger,
    request: Request,
    site: _Site,
    pinned: Collection[str] | None,
    tolerates: _Tolerance | None = None,
) -> list[Booking] | None:
    """Admits the user at `site` and returns whom that evicted, or None with nothing changed.

    `pinned` users are not evicted; if it is None, nobody is.
    """
    mark = ledger.mark()
    evicted: list[Booking] = []
    has_prbs = free_prbs(ledger, site.cell, may_move=False)
    draft = draft_on(ledger, request, site.cell, site.nodes) if has_prbs else None
    while draft and len(evicted) <= _EVICTIONS_PER_BOOKING:
        refusal = ledger.admit(draft)
        if refusal is None:
            return evicted
        if grow(ledger, draft, refusal):
            continue
        victims = [] if pinned is None else in_the_way(ledger, draft, refusal, pinned)
        if not victims or (tolerates and not tolerates(evicted + victims)):
            break
        for victim in victims:
            ledger.release(victim)
        evicted += victims
    ledger.roll_back(mark)
    return None
