"""Chooses a server for users who have none, keeping scarce cores for those who need them most."""

import math
from collections import defaultdict
from collections.abc import Sequence

from controller.placement.allocation.embedding import Request
from controller.placement.steady.embedder import Seating
from controller.placement.steady.server_ranking import Option, Outlook

# Each newcomer stands for one like it in each of this many coming slots.
_RESERVED_SLOTS = 3
# How much of a new core's idle part is charged to the user who opens it.
_IDLE_CHARGE = 0.5
_INSISTED_OPTIONS = 3
_RECONSIDERED = 300


class Admission:
    def __init__(self, seating: Seating, outlook: Outlook) -> None:
        self._seating = seating
        self._outlook = outlook
        self._free_cores = seating.ledger.vacancies.free_cores
        self._reserved: defaultdict[str, defaultdict[str, float]]
        self._reserved = defaultdict(lambda: defaultdict(float))
        self._dead_ends: set[tuple[str, tuple[str, ...]]] = set()

    def by_need(self, requests: Sequence[Request]) -> list[Request]:
        """First those who lose most, for each core, if they miss their best server."""

        def regret(request: Request) -> float:
            options = self._outlook.options(request)
            if len(options) < 2:
                return 0.0
            return (options[1].score - options[0].score) / self._outlook.cores[request.service_name]

        return sorted(requests, key=regret, reverse=True)

    def admit(self, request: Request) -> bool:
        """Takes the best server that works now, however little headroom it has."""
        seating, name = self._seating, request.service_name
        kind = name, tuple([cell.gnb for cell in request.cells])
        if kind in self._dead_ends or not any(map(seating.handovers.free_prbs, request.cells)):
            return False
        options = self._outlook.options(request)
        options = [option for option in options if seating.pools.has_cores(request, option.node)]
        options.sort(key=lambda option: self._rank(request, option))
        for number, (_, node) in enumerate(options):
            nodes = (node,) * len(request.service.chain)
            insists = number < _INSISTED_OPTIONS and seating.can_insist
            if seating.seat(request, nodes) or (insists and seating.insist(request, nodes)):
                if self._outlook.forecast.is_growing and not request.home:
                    self._reserved[node][name] += _RESERVED_SLOTS * self._outlook.cores[name]
                return True
        self._dead_ends.add(kind)
        return False

    def reconsider(self, newcomers: Sequence[Request]) -> None:
        """Takes newcomers to a better server that has room by now. For them that is no move."""
        seating, ledger = self._seating, self._seating.ledger
        for request in newcomers[:_RECONSIDERED]:
            booking, options = ledger.bookings.get(request.user), self._outlook.options(request)
            if booking is None or not options or booking.chain[0].node == options[0].node:
                continue
            mark = ledger.mark()
            ledger.release(booking)
            ranks = {option.node: self._rank(request, option) for option in options}
            present = ranks.get(booking.chain[0].node, (True, math.inf))
            better = sorted((rank, node) for node, rank in ranks.items() if rank < present)
            stages = len(booking.chain)
            if not any(seating.seat(request, [node] * stages) for _, node in better):
                ledger.roll_back(mark)

    def _rank(self, request: Request, option: Option) -> tuple[bool, float]:
        name, node = request.service_name, option.node
        # The stages of a chain fill up together, so the first speaks for all.
        has_place = self._seating.pools.has_place(request, 0, node)
        opening = 0 if has_place else len(request.service.chain)
        intrudes = False
        if opening and (reserved := self._reserved.get(node)):
            for_others = sum(cores for other, cores in reserved.items() if other != name)
            intrudes = self._free_cores[node] - opening < for_others
        idle = (opening - self._outlook.cores[name]) * self._outlook.servers.price[node]
        return intrudes, option.score + _IDLE_CHARGE * idle
