"""MigH: the paper's Algorithm 1, which keeps users where they are, with repairs at dead ends."""

from collections.abc import Callable, Iterable, Iterator

from controller.placement.allocation.embedding import Refusal, Request
from controller.placement.allocation.first_fit import DeadEnds, seat, seat_at_home
from controller.placement.allocation.requests import requests_of
from controller.placement.allocation.state import Ledger
from controller.placement.migh import repair
from controller.placement.plan import Plan, Rejection
from topologies.network import Network
from topologies.workload import Demand

# An overloaded slot would spend nearly all its time on repairs, so they have allowances, counted
# in trials. Earlier users and newcomers each get one for evictions, and as much for other thorough
# repairs that fail. It is smaller in a large slot, where it would help a tiny share of the users.
_MAX_THOROUGH_TRIALS = 20_000
_MIN_THOROUGH_TRIALS = 1000
_THOROUGH_TRIALS_TIMES_USERS = 10_000_000
# Quick repairs take over from there. Failures count more, since they show that little is to gain.
_QUICK_TRIALS_PER_USER = 1.5
_QUICK_FAILURE_WEIGHT = 3
_TRIALS_TO_LIST_SITES = 3  # even finding nothing to try is work

_NO_COVERAGE = Refusal("coverage", "no gNB's signal can carry its rate")


def place(network: Network, demand: Demand, previous: Plan) -> Plan:
    ledger = Ledger(network)
    requests = requests_of(ledger, demand, previous)
    # Oldest first, so that it is the youngest who find their place taken.
    earlier = sorted((r for r in requests if r.home), key=lambda request: -request.age)
    displaced = [request for request in earlier if not seat_at_home(ledger, request)]
    _trim(ledger)
    rejections = list(admit(ledger, displaced))
    rejections += admit(ledger, (request for request in requests if not request.home))
    _trim(ledger)
    return ledger.to_plan(demand, previous, rejections)


def admit(ledger: Ledger, requests: Iterable[Request]) -> Iterator[Rejection]:
    """Phase 2: each user gets the least disruptive remedy that works, or a rejection."""
    requests = list(requests)
    repairs = _Repairs(ledger, len(ledger.bookings) + len(requests))
    # Only a repair takes load away. Until one does, what stopped a newcomer stops its like.
    dead_ends: DeadEnds = {}
    for request in requests:
        if not request.cells:
            yield Rejection(request.user, str(_NO_COVERAGE))
        elif repair.keep_in_place(ledger, request):
            dead_ends.clear()
        elif refusal := seat(ledger, request, request.cells, None if request.home else dead_ends):
            if repairs.seat(request):
                dead_ends.clear()
            else:
                yield Rejection(request.user, f"{refusal}{repairs.caveat()}")


class _Repairs:
    """Tries the repairs, mildest first, for as long as their allowance lasts."""

    def __init__(self, ledger: Ledger, users: int) -> None:
        self._ledger = ledger
        thorough = max(_THOROUGH_TRIALS_TIMES_USERS // max(users, 1), _MIN_THOROUGH_TRIALS)
        self._failures_left = self._evictions_left = min(thorough, _MAX_THOROUGH_TRIALS)
        self._quick_left = _QUICK_TRIALS_PER_USER * users
        self._beyond_repair: set[object] = set()

    def seat(self, request: Request) -> bool:
        if max(self._failures_left, self._evictions_left, self._quick_left) <= 0:
            return False
        # A failed repair changes nothing, so until someone is admitted it fails for a like user.
        radio = tuple((cell.gnb, cell.prbs) for cell in request.cells)
        kind = request.service_name, radio, request.home, len(self._ledger.bookings)
        if kind in self._beyond_repair:
            return False
        self._beyond_repair.add(kind)
        if self._failures_left > 0:
            seated, trials = self._try(repair.seat_without_evictions, request)
            if seated:
                return True
            self._failures_left -= trials
        if self._evictions_left > 0:
            seated, trials = self._try(repair.seat_by_moving_others, request)
            self._evictions_left -= trials
            return seated
        if self._quick_left > 0:
            seated, trials = self._try(repair.seat_quickly, request)
            self._quick_left -= trials if seated else _QUICK_FAILURE_WEIGHT * trials
            return seated
        return False

    def caveat(self) -> str:
        spent = min(self._failures_left, self._evictions_left) <= 0
        return " (the slot's allowance for repairs was used up)" if spent else ""

    def _try(self, remedy: Callable[[Ledger, Request], bool], request: Request) -> tuple[bool, int]:
        before = self._ledger.trials
        seated = remedy(self._ledger, request)
        return seated, self._ledger.trials - before + _TRIALS_TO_LIST_SITES


def _trim(ledger: Ledger) -> None:
    """Takes back the cores that departed users or an abandoned growth have left idle."""
    for vnfs in ledger.on_node.values():
        for vnf in vnfs:
            while vnf.cores > 1 and ledger.resize(vnf, vnf.cores - 1):
                pass
