"""Takes load off a late user's links by handing others to a neighbouring gNB."""

from collections.abc import Iterator

from controller.placement.allocation.embedding import Booking
from controller.placement.allocation.state import Ledger
from controller.placement.migh.repair_operators import free_prbs
from controller.placement.steady.link_contention import Burden
from topologies.radio.coverage import Cell

# These bounds count users, not seconds, so that a plan does not depend on the machine.
_SHARERS_PER_SLOT = 8000
_HANDOVERS_TRIED = 4
_PRB_SEARCHES_PER_SLOT = 100


def rebook(ledger: Ledger, old: Booking, new: Booking) -> bool:
    """Replaces a user's booking, or changes nothing."""
    mark = ledger.mark()
    ledger.release(old)
    if ledger.admit(new):
        ledger.roll_back(mark)
        return False
    return True


class Handovers:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._looked_at = 0
        self._prb_searches = 0
        self._out_of_reach: dict[str, int] = {}

    def free_prbs(self, cell: Cell) -> bool:
        """Makes room for `cell` at its gNB, or changes nothing."""
        ledger = self._ledger
        if ledger.has_prbs(cell):
            return True
        hopeless = cell.prbs >= self._out_of_reach.get(cell.gnb, cell.prbs + 1)
        if hopeless or self._prb_searches >= _PRB_SEARCHES_PER_SLOT:
            return False
        self._prb_searches += 1
        mark = ledger.mark()
        if free_prbs(ledger, cell, may_move=False):
            return True
        ledger.roll_back(mark)
        self._out_of_reach[cell.gnb] = cell.prbs
        return False

    def unload(self, late: Booking) -> bool:
        """Makes the one handover that speeds `late` up most."""
        if self._looked_at >= _SHARERS_PER_SLOT:
            return False
        best = sorted(self._helpful(late), key=lambda found: -found[0])[:_HANDOVERS_TRIED]
        return any(rebook(self._ledger, booking, draft) for _, booking, draft in best)

    def _helpful(self, late: Booking) -> Iterator[tuple[float, Booking, Booking]]:
        ledger, burden = self._ledger, Burden(late)
        for booking in burden.sharers():
            self._looked_at += 1
            for cell in booking.request.cells:
                if cell is not booking.cell and ledger.has_prbs(cell):
                    draft = ledger.draft(booking.request, cell, booking.chain)
                    if draft and (relief := burden.relief(booking, draft)) > 0:
                        yield relief, booking, draft
