"""Handovers to a neighbouring gNB that free PRBs, or unload the links of a user over budget."""

from collections.abc import Iterator
from itertools import islice

from controller.placement.allocation.embedding import Embedding, InstanceQueue
from controller.placement.allocation.state import AllocationState
from controller.placement.migh.repair_operators import try_free_prbs
from topologies.radio.coverage import Cell

_MAX_SHARERS = 120
# These bounds count users, not seconds, so that a plan does not depend on the machine.
_SHARERS_PER_SLOT = 8000
_HANDOVERS_TRIED = 4
_PRB_SEARCHES_PER_SLOT = 100


class HandoverSearch:
    """Searches for useful handovers, within limits on the effort for one slot."""

    def __init__(self, state: AllocationState) -> None:
        self._state = state
        self._sharers_seen = 0
        self._prb_searches = 0
        self._failed_prbs: dict[str, int] = {}

    def try_free_prbs(self, cell: Cell) -> bool:
        """Makes room for `cell` at its gNB, or changes nothing."""
        state = self._state
        if state.has_prbs(cell):
            return True
        failed_before = cell.prbs >= self._failed_prbs.get(cell.gnb, cell.prbs + 1)
        if failed_before or self._prb_searches >= _PRB_SEARCHES_PER_SLOT:
            return False
        self._prb_searches += 1
        checkpoint = state.checkpoint()
        if try_free_prbs(state, cell, may_move=False):
            return True
        state.roll_back(checkpoint)
        self._failed_prbs[cell.gnb] = cell.prbs
        return False

    def try_unload(self, delayed: Embedding) -> bool:
        """Makes the one handover of another user that lowers the delay of `delayed` most."""
        if self._sharers_seen >= _SHARERS_PER_SLOT:
            return False
        best = sorted(self._useful_handovers(delayed), key=lambda found: -found[0])[
            :_HANDOVERS_TRIED
        ]
        return any(
            self._state.try_replace(embedding, candidate) for _, embedding, candidate in best
        )

    def _useful_handovers(self, delayed: Embedding) -> Iterator[tuple[float, Embedding, Embedding]]:
        state, contention = self._state, LinkContention(delayed)
        for embedding in contention.sharers():
            self._sharers_seen += 1
            for cell in embedding.request.cells:
                if cell is not embedding.cell and state.has_prbs(cell):
                    candidate = state.candidate(embedding.request, cell, embedding.chain)
                    if candidate and (saving_ms := contention.saving_ms(embedding, candidate)) > 0:
                        yield saving_ms, embedding, candidate


class LinkContention:
    """The contention on the links of one user, `delayed`, who is over its budget."""

    def __init__(self, delayed: Embedding) -> None:
        self._delayed = delayed
        links = [queue for queue in delayed.crossings if not isinstance(queue, InstanceQueue)]
        links.sort(key=lambda link: link.capacity_mbps)
        self._weights = {link: delayed.crossings[link] * link.ms_per_mbps for link in links}

    def sharers(self) -> list[Embedding]:
        """Other users of its links, slowest link first: there one user adds the most delay."""
        sharers = (embedding for link in self._weights for embedding in link.users.values())
        return [e for e in dict.fromkeys(islice(sharers, _MAX_SHARERS)) if e is not self._delayed]

    def saving_ms(self, old: Embedding, new: Embedding) -> float:
        """How much its delay falls if another user's embedding `old` is replaced by `new`."""
        saved = [
            weight * (old.load_factors.get(link, 0) - new.load_factors.get(link, 0))
            for link, weight in self._weights.items()
        ]
        return round(old.request.legs.bursts_mbps[0] * sum(saved), 9)
