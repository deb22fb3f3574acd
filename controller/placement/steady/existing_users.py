"""Returns last slot's users to their nodes, in the order that leaves the fewest over."""

from collections import defaultdict

from controller.placement.allocation.embedding import Booking, Queue, Request
from controller.placement.steady.admission_order import crowding_last
from controller.placement.steady.embedder import Seating


def keep(seating: Seating, earlier: list[Request]) -> list[Request]:
    """Returns those who cannot stay on their nodes."""
    drafts = {request: seating.drafts(request, request.home) for request in earlier}
    excess_ms = _excess_if_all_stay([options[0] for options in drafts.values() if options])
    # A user who barely fits shuts its links to everyone after it, so it has to come last.
    earlier = sorted(earlier, key=lambda r: (max(excess_ms.get(r, 0), 0), -r.age))
    left = []
    for is_late in (False, True):
        group = [r for r in earlier if (excess_ms.get(r, 0) > 0) == is_late]
        refused = [r for r in crowding_last(seating.ledger, group) if not seating.book(drafts[r])]
        left += [request for request in refused if not seating.hold(request)]
    if left and seating.pools.repack():
        left = [request for request in left if not seating.hold(request)]
    return left


def _excess_if_all_stay(drafts: list[Booking]) -> dict[Request, float]:
    loads_mbps: defaultdict[Queue, float] = defaultdict(float)
    for draft in drafts:
        for queue, times in draft.crossings.items():
            loads_mbps[queue] += times * draft.request.service.rate_mbps
    delays_ms = {queue: queue.delay_ms(load_mbps) for queue, load_mbps in loads_mbps.items()}
    return {
        draft.request: draft.fixed_ms
        + sum([times * delays_ms[queue] for queue, times in draft.crossings.items()])
        - draft.request.service.budget_ms
        for draft in drafts
    }
