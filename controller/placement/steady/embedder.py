"""Seats a user on given nodes, by every means that moves nobody."""

from collections.abc import Sequence
from itertools import product

from controller.placement.allocation.embedding import Booking, Request, Vnf
from controller.placement.allocation.first_fit import new_instance
from controller.placement.allocation.state import Ledger
from controller.placement.migh.repair_operators import grow
from controller.placement.steady.consolidation import Pools
from controller.placement.steady.handovers import Handovers, rebook
from topologies.radio.coverage import Cell

_REMEDIES_PER_BOOKING = 16
# Trials that remedies may use in a slot. A large slot gets fewer: it has less time to spare.
_TRIALS = 30_000
_LARGE_SLOT_USERS = 3000
_LARGE_SLOT_TRIALS_PER_USER = 0.5


class Seating:
    def __init__(self, ledger: Ledger, users: int) -> None:
        self.ledger = ledger
        self.pools = Pools(ledger)
        self.handovers = Handovers(ledger)
        self._prices = ledger.network.scenario.costs
        self._trials_left = (
            _TRIALS if users < _LARGE_SLOT_USERS else _LARGE_SLOT_TRIALS_PER_USER * users
        )

    def book(self, drafts: list[Booking]) -> bool:
        """Admits the first that works."""
        for draft in drafts:
            if not self.ledger.admit(draft):
                self.pools.note(draft.chain)
                return True
        return False

    def seat(self, request: Request, nodes: Sequence[str]) -> bool:
        """Admits the user to packed instances, or else to new ones, touching nobody else."""
        mark = self.ledger.mark()
        if self.book(self.drafts(request, self.pools.chain(request, nodes))):
            return True
        self.ledger.roll_back(mark)
        return self.book(self.drafts(request, self.new_instances(request, nodes)))

    def insist(self, request: Request, nodes: Sequence[str]) -> bool:
        """Admits the user with the help of handovers and of spare cores."""
        if not self.can_insist:
            return self.seat(request, nodes)
        ledger, before = self.ledger, self.ledger.trials
        for alone, cell in product((False, True), request.cells):
            mark = ledger.mark()
            if self._insist(request, cell, nodes, alone):
                break
            ledger.roll_back(mark)
        self._trials_left -= ledger.trials - before
        return request.user in ledger.bookings

    @property
    def can_insist(self) -> bool:
        return self._trials_left > 0

    def hold(self, request: Request) -> bool:
        """Insists on the user's nodes of last slot."""
        return self.insist(request, [vnf.node for vnf in request.home])

    def reassociate(self) -> None:
        """Hands users back to a cheaper gNB where that now works."""
        ledger = self.ledger
        for booking in [b for b in ledger.bookings.values() if len(b.request.cells) > 1]:
            best = self.drafts(booking.request, booking.chain)[0]
            if self._cost(best) < self._cost(booking) and ledger.has_prbs(best.cell):
                rebook(self.ledger, booking, best)

    def drafts(self, request: Request, chain: tuple[Vnf, ...]) -> list[Booking]:
        """One for each gNB, cheapest first."""
        drafts = [d for cell in request.cells if (d := self.ledger.draft(request, cell, chain))]
        return sorted(drafts, key=self._cost) if len(drafts) > 1 else drafts

    def _cost(self, booking: Booking) -> float:
        crossings = sum(booking.crossings.values()) - len(booking.chain)
        link_mbps = crossings * booking.request.service.rate_mbps
        return booking.cell.prbs * self._prices.prb + link_mbps * self._prices.link_mbps

    def _insist(self, request: Request, cell: Cell, nodes: Sequence[str], alone: bool) -> bool:
        ledger = self.ledger
        chain = self.new_instances(request, nodes) if alone else self.pools.chain(request, nodes)
        draft = ledger.draft(request, cell, chain)
        if draft is None or draft.fixed_ms > request.service.budget_ms:
            return False
        if not self.handovers.free_prbs(cell):
            return False
        for _ in range(_REMEDIES_PER_BOOKING):
            refusal = ledger.admit(draft)
            if refusal is None:
                return True
            late = refusal.late
            if not (
                grow(ledger, draft, refusal)
                or (late and late is not draft and self._isolate(late))
                or (late and self.handovers.unload(late))
            ):
                break
        return False

    def new_instances(self, request: Request, nodes: Sequence[str]) -> tuple[Vnf, ...]:
        return tuple(new_instance(self.ledger, request, *place) for place in enumerate(nodes))

    def _isolate(self, late: Booking) -> bool:
        """Gives a user instances of its own on the same nodes, which are faster than full ones."""
        if all(len(vnf.users) == 1 for vnf in late.chain):
            return False
        chain = self.new_instances(late.request, [vnf.node for vnf in late.chain])
        draft = self.ledger.draft(late.request, late.cell, chain)
        return draft is not None and rebook(self.ledger, late, draft)
