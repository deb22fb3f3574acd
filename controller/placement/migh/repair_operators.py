"""The three ways to clear what refuses a booking: a handover, a larger instance, an eviction."""

from collections.abc import Collection
from itertools import islice

from controller.placement.allocation.embedding import Booking, Queue, Refusal, Vnf
from controller.placement.allocation.first_fit import seat
from controller.placement.allocation.state import Ledger
from topologies.radio.coverage import Cell

_LONGEST_HANDOVER_CHAIN = 3
# A city's backhaul has thousands of users and its cloud thousands of instances. Users are booked
# oldest first, so the youngest are among the latest.
_LATEST_CANDIDATES = 64


def free_prbs(ledger: Ledger, cell: Cell, *, may_move: bool, full: tuple[str, ...] = ()) -> bool:
    """Hands users to other gNBs until `cell` fits. On failure the caller rolls back.

    A gNB that takes a user may in turn hand on its own, though never back to one in `full`.
    """
    if ledger.has_prbs(cell):
        return True
    full = (*full, cell.gnb)
    if len(full) > _LONGEST_HANDOVER_CHAIN:
        return False
    ledger.trials += 1  # listing a gNB's handovers is as much work as a trial
    handovers = [
        (booking, other)
        for booking in ledger.at_gnb[cell.gnb].values()
        for other in booking.request.cells
        if other.gnb not in full
    ]
    handovers.sort(key=lambda h: (not ledger.has_prbs(h[1]), h[1].prbs / h[0].cell.prbs))
    hopeless: set[str] = set()
    for booking, other in handovers:
        if ledger.bookings[booking.request.user] is not booking:
            continue
        if other.gnb in hopeless and not ledger.has_prbs(other):
            continue
        mark = ledger.mark()
        if not free_prbs(ledger, other, may_move=may_move, full=full):
            hopeless.add(other.gnb)
            ledger.roll_back(mark)
        elif not _hand_over(ledger, booking, other, may_move):
            ledger.roll_back(mark)
        elif ledger.has_prbs(cell):
            return True
    return False


def _hand_over(ledger: Ledger, booking: Booking, cell: Cell, may_move: bool) -> bool:
    ledger.release(booking)
    draft = ledger.draft(booking.request, cell, booking.chain)
    if draft and not ledger.admit(draft):
        return True
    return may_move and not seat(ledger, booking.request, [cell])


def grow(ledger: Ledger, draft: Booking, refusal: Refusal) -> bool:
    """Adds a core to an instance that is full, or that can make a late user punctual."""
    if isinstance(refusal.queue, Vnf):
        return ledger.resize(refusal.queue, refusal.queue.cores + 1)
    if refusal.late is None:
        return False
    most_cores = ledger.network.scenario.compute.max_cores_per_instance
    next_core_saves_ms: dict[Vnf, float] = {}
    all_cores_save_ms = 0.0
    for vnf in refusal.late.chain:
        opening = sum(v.cores for v in draft.chain if v.node == vnf.node and not v.users)
        cores = min(most_cores, vnf.cores + ledger.vacancies.free_cores[vnf.node] - opening)
        if cores > vnf.cores:
            delay_ms = vnf.delay_ms(draft.request.service.rate_mbps if vnf in draft.chain else 0)
            next_core_saves_ms[vnf] = delay_ms / (vnf.cores + 1)
            all_cores_save_ms += delay_ms * (1 - vnf.cores / cores)
    if all_cores_save_ms < refusal.excess_ms * (1 - 1e-9):
        return False
    best = max(next_core_saves_ms, key=next_core_saves_ms.__getitem__)
    return ledger.resize(best, best.cores + 1)


def in_the_way(
    ledger: Ledger, draft: Booking, refusal: Refusal, pinned: Collection[str]
) -> list[Booking]:
    """The youngest users whose eviction eases `refusal`; none if only `pinned` users would."""
    if refusal.node is not None:
        vnfs = islice(reversed(ledger.on_node[refusal.node]), _LATEST_CANDIDATES)
        groups = [
            vnf.users.values()
            for vnf in vnfs
            if vnf not in draft.chain and vnf.users.keys().isdisjoint(pinned)
        ]
        return list(min(reversed(groups), key=disruption, default=()))
    if refusal.queue is not None:
        return _youngest(refusal.queue, pinned)
    if refusal.late is None:
        return []
    if refusal.late is not draft and refusal.late.request.user not in pinned:
        return [refusal.late]
    crossings = refusal.late.crossings
    if sum(times * q.delay_ms() for q, times in crossings.items()) < refusal.excess_ms:
        return []  # it would be late even with the network to itself
    return _youngest(max(crossings, key=lambda queue: crossings[queue] * queue.delay_ms()), pinned)


def _youngest(queue: Queue, pinned: Collection[str]) -> list[Booking]:
    latest = islice(reversed(queue.users.values()), _LATEST_CANDIDATES)
    movable = [booking for booking in latest if booking.request.user not in pinned]
    return [min(reversed(movable), key=_weight)] if movable else []


def _weight(booking: Booking) -> int:
    return booking.request.age * len(booking.chain)


def disruption(bookings: Collection[Booking]) -> tuple[int, int]:
    """What moving these users could add to MigM's objective (equation 6), then their number."""
    return sum(map(_weight, bookings)), len(bookings)
