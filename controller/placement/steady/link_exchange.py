"""Moves a few heavy users off a link where that lets a larger number of late users stay."""

from collections import defaultdict
from collections.abc import Iterator

from controller.placement.allocation.embedding import Booking, Request
from controller.placement.steady.embedder import Seating
from controller.placement.steady.link_contention import Burden

_GNBS_PER_SLOT = 12
_MOVES_TRIED = 8


def exchange(seating: Seating, displaced: list[Request]) -> list[Request]:
    """Returns those who still cannot stay on their nodes."""
    by_gnb: defaultdict[str, list[Request]] = defaultdict(list)
    for request in displaced:
        if _is_held_back_by_load(seating, request):
            by_gnb[request.cells[0].gnb].append(request)
    for group in sorted(by_gnb.values(), key=len, reverse=True)[:_GNBS_PER_SLOT]:
        _exchange(seating, group)
    return [request for request in displaced if request.user not in seating.ledger.bookings]


def _is_held_back_by_load(seating: Seating, request: Request) -> bool:
    drafts = seating.drafts(request, request.home)
    return bool(drafts) and drafts[0].fixed_ms < request.service.budget_ms


def _exchange(seating: Seating, left: list[Request]) -> None:
    ledger, moved = seating.ledger, 0
    fewest, best = len(left), ledger.mark()
    while left and moved < fewest and _move_one(seating, left[0]):
        moved += 1
        left = [request for request in left if not seating.hold(request)]
        # A tie goes to the exchange: a late user who leaves is likely to move again.
        if moved + len(left) <= fewest:
            fewest, best = moved + len(left), ledger.mark()
    ledger.roll_back(best)


def _move_one(seating: Seating, late: Request) -> bool:
    ledger = seating.ledger
    moves = _helpful(seating, seating.drafts(late, late.home)[0])
    # Among equals the youngest goes: it has the least state.
    best = sorted(moves, key=lambda move: (-move[0], move[1].request.age))[:_MOVES_TRIED]
    for _, booking, node in best:
        mark = ledger.mark()
        ledger.release(booking)
        if seating.seat(booking.request, [node] * len(booking.chain)):
            return True
        ledger.roll_back(mark)
    return False


def _helpful(seating: Seating, late: Booking) -> Iterator[tuple[float, Booking, str]]:
    """Heavier users who could be served nearer to their own gNB, with the relief it brings."""
    ledger, burden = seating.ledger, Burden(late)
    for booking in burden.sharers():
        request = booking.request
        if request.service.rate_mbps > late.request.service.rate_mbps:
            for node in ledger.network.path(booking.cell.gnb, booking.chain[0].node) or ():
                if seating.pools.has_cores(request, node):
                    chain = seating.new_instances(request, [node] * len(booking.chain))
                    draft = ledger.draft(request, booking.cell, chain)
                    if draft and (relief := burden.relief(booking, draft)) > 0:
                        yield relief, booking, node
