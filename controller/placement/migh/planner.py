"""MigH for one slot: keeps users where they are, then greedy first fit with repairs."""

from collections.abc import Callable, Iterable

from controller.placement.allocation.embedding import ChainRequest
from controller.placement.allocation.first_fit import (
    NO_COVERAGE,
    DeadEnds,
    FirstFit,
    try_previous_chain,
)
from controller.placement.allocation.requests import requests_of
from controller.placement.allocation.state import AllocationState
from controller.placement.migh import repair
from controller.placement.migh.splitting import admit_by_splitting
from controller.placement.plan import Plan, Rejection
from topologies.network import Network
from topologies.workload import Demand

# An overloaded slot would spend nearly all its time on repairs, so they have limits, counted in
# search steps. Existing users and new users each get one limit for evictions, and an equal one for
# other thorough repairs that fail. It is lower in a large slot, where it helps few of the users.
_MAX_THOROUGH_STEPS = 20_000
_MIN_THOROUGH_STEPS = 1000
_THOROUGH_STEPS_TIMES_USERS = 10_000_000
# Quick repairs take over from there. Failures count more, since they show that little is to gain.
_QUICK_STEPS_PER_USER = 1.5
_QUICK_FAILURE_WEIGHT = 3
_STEPS_TO_LIST_LOCATIONS = 3  # even finding nothing to try is work
_GAVE_UP = " (the search gave up, as the slot's allowance for repairs was used up; it may fit)"


def place(network: Network, demand: Demand, previous: Plan) -> Plan:
    """Plans one slot with the paper's Algorithm 1, and repairs where that fails."""
    state = AllocationState(network)
    requests = requests_of(state, demand, previous)
    # Oldest first, so that it is the youngest who no longer fit.
    existing = sorted((r for r in requests if r.previous_chain), key=lambda request: -request.age)
    displaced = [request for request in existing if not try_previous_chain(state, request)]
    _shrink_instances(state)
    rejections = embed_or_reject(state, displaced)
    rejections += embed_or_reject(
        state, (request for request in requests if not request.previous_chain)
    )
    _shrink_instances(state)
    return state.to_plan(demand, previous, rejections)


def embed_or_reject(state: AllocationState, requests: Iterable[ChainRequest]) -> list[Rejection]:
    """Phase 2: embeds each user in the least disruptive way that works; returns the rejections."""
    requests = list(requests)
    repairs = _Repairs(state, len(state.embeddings) + len(requests))
    # Only a repair takes load away. Until one does, what stopped a new user stops similar ones.
    dead_ends: DeadEnds = {}
    rejections = []
    for request in requests:
        search = FirstFit(state, request, None if request.previous_chain else dead_ends)
        if not request.cells:
            rejections.append(NO_COVERAGE.rejection(request.user))
        elif repair.try_keep_nodes(state, request):
            dead_ends.clear()
        elif not search.try_embed(request.cells):
            if repairs.try_embed(request):
                dead_ends.clear()
            else:
                nodes = (vnf.node for vnf in request.previous_chain)
                rejections.append(search.rejection(nodes, repairs.limit_note()))
    admit_by_splitting(state, [r for r in requests if r.user not in state.embeddings])
    return [rejection for rejection in rejections if rejection.user not in state.embeddings]


class _Repairs:
    """Tries the repairs, least disruptive first, until their step limits are reached."""

    def __init__(self, state: AllocationState, users: int) -> None:
        self._state = state
        thorough = max(_THOROUGH_STEPS_TIMES_USERS // max(users, 1), _MIN_THOROUGH_STEPS)
        self._failure_steps_left = self._eviction_steps_left = min(thorough, _MAX_THOROUGH_STEPS)
        self._quick_steps_left = _QUICK_STEPS_PER_USER * users
        self._tried: set[object] = set()

    def try_embed(self, request: ChainRequest) -> bool:
        if max(self._failure_steps_left, self._eviction_steps_left, self._quick_steps_left) <= 0:
            return False
        # A failed repair changes nothing, so it fails for a similar user until someone is added.
        radio = tuple((cell.gnb, cell.prbs) for cell in request.cells)
        kind = request.service_name, radio, request.previous_chain, len(self._state.embeddings)
        if kind in self._tried:
            return False
        self._tried.add(kind)
        if self._failure_steps_left > 0:
            embedded, steps = self._run(repair.try_repair_without_evictions, request)
            if embedded:
                return True
            self._failure_steps_left -= steps
        if self._eviction_steps_left > 0:
            embedded, steps = self._run(repair.try_repair_with_evictions, request)
            self._eviction_steps_left -= steps
            return embedded
        if self._quick_steps_left > 0:
            embedded, steps = self._run(repair.try_quick_repair, request)
            self._quick_steps_left -= steps if embedded else _QUICK_FAILURE_WEIGHT * steps
            return embedded
        return False

    def limit_note(self) -> str:
        """What to add to a rejection's reason if a step limit was reached."""
        spent = min(self._failure_steps_left, self._eviction_steps_left) <= 0
        return _GAVE_UP if spent else ""

    def _run(
        self, repair_method: Callable[[AllocationState, ChainRequest], bool], request: ChainRequest
    ) -> tuple[bool, int]:
        """Whether the repair succeeded, and how many search steps it took."""
        before = self._state.steps
        embedded = repair_method(self._state, request)
        return embedded, self._state.steps - before + _STEPS_TO_LIST_LOCATIONS


def _shrink_instances(state: AllocationState) -> None:
    """Frees the cores that are no longer needed, after departures or an abandoned repair."""
    for vnfs in state.on_node.values():
        for vnf in vnfs:
            while vnf.cores > 1 and state.try_resize(vnf, vnf.cores - 1):
                pass
