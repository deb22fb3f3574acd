"""First-fit search: phase 2 of the paper's Algorithm 1.

A user gets the first chain of instances that fits, in the paper's order of priority.
"""

from collections.abc import Iterable, Iterator

from controller.placement.allocation.embedding import (
    ChainRequest,
    Embedding,
    Infeasibility,
    InstanceQueue,
    short_of_cores,
)
from controller.placement.allocation.state import AllocationState
from controller.placement.plan import Rejection
from topologies.radio.coverage import Cell

# A user is offered a shortlist of nodes and instances, so that the work for one user does not
# grow with the network. With up to _NEAREST_NODES servers, the shortlist has every node.
_NEAREST_NODES = 8
_NODES_BY_FREE_CORES = 4
_SHAREABLE_NODES = 4
_SHAREABLE_PER_NODE = 2
_STEPS_PER_GNB = 100

NO_COVERAGE = Infeasibility("coverage", "no gNB's signal can carry its rate")
_NO_CORES = Infeasibility("node-cores", "no node has the cores left for its chain")
_NO_ROUTE = Infeasibility("route", "no path leads from its gNB to a node with room")

DeadEnds = dict[tuple[str, str], Infeasibility]
"""A cache of failed searches: the cause for each (service, gNB)."""


def try_previous_chain(state: AllocationState, request: ChainRequest) -> bool:
    """Embeds the user in its previous instances, through the gNB of fewest PRBs that works."""
    for cell in request.cells if request.previous_chain else ():
        candidate = state.candidate(request, cell, request.previous_chain)
        if candidate and state.try_embed(candidate):
            return True
    return False


def try_first_fit(state: AllocationState, request: ChainRequest, cells: Iterable[Cell]) -> bool:
    """`FirstFit.try_embed`, for a caller who does not need the cause of a failure."""
    return FirstFit(state, request).try_embed(cells)


class FirstFit:
    """One first-fit search for one user. It changes nothing for the other users.

    A gNB that is in `dead_ends` for the user's service is not searched. One that fails is added.
    """

    def __init__(
        self, state: AllocationState, request: ChainRequest, dead_ends: DeadEnds | None = None
    ) -> None:
        self._state = state
        self._request = request
        self._dead_ends = {} if dead_ends is None else dead_ends
        self._first_cause: Infeasibility | None = None

    def try_embed(self, cells: Iterable[Cell]) -> bool:
        """Embeds the user through the first of `cells` at which a chain fits."""
        state, request, dead_ends = self._state, self._request, self._dead_ends
        for cell in cells:
            if state.has_prbs(cell):
                key = request.service_name, cell.gnb
                if key not in dead_ends:
                    search = _ChainSearch(state, request, cell)
                    if search.try_embed():
                        return True
                    dead_ends[key] = search.infeasibility()
                self._first_cause = self._first_cause or dead_ends[key]
        return False

    def infeasibility(self) -> Infeasibility:
        """After `try_embed` has failed: what stopped the user's first choice."""
        if self._first_cause:
            return self._first_cause
        gnbs = ", ".join(cell.gnb for cell in self._request.cells)
        return Infeasibility("prbs", f"too few PRBs are left at the gNBs that reach it ({gnbs})")

    def rejection(self, previous_nodes: Iterable[str], note: str = "") -> Rejection:
        """For `infeasibility`, with the user's servers that are down."""
        if down := sorted(self._state.network.servers_down.intersection(previous_nodes)):
            note = f" (the server that it was on is down: {', '.join(down)}){note}"
        return self.infeasibility().rejection(self._request.user, note)


def shortlist(state: AllocationState, request: ChainRequest, cell: Cell) -> list[str]:
    """The nodes on which the user may open an instance."""
    previous_nodes = [vnf.node for vnf in request.previous_chain]
    nearest = state.network.nearest_servers(cell.gnb, _NEAREST_NODES)
    return list(
        dict.fromkeys(
            [*previous_nodes, *nearest, *state.residual.nodes_by_free_cores(_NODES_BY_FREE_CORES)]
        )
    )


def new_instance(
    state: AllocationState, request: ChainRequest, stage: int, node: str
) -> InstanceQueue:
    """The smallest instance that is fast enough for this user, or else the largest allowed."""
    return state.unopened_instance(request.service_name, stage, node)


def instances_on(
    state: AllocationState, request: ChainRequest, stage: int, nodes: list[str]
) -> Iterator[InstanceQueue]:
    """One stage's choices on `nodes`: from the previous slot, from this slot, then new ones."""
    residual = state.residual
    for inherited in (True, False):
        for node in nodes:
            yield from residual.shareable_instances(
                request.service_name, stage, inherited, node, _SHAREABLE_PER_NODE
            )
    for node in nodes:
        if residual.free_cores[node]:
            yield new_instance(state, request, stage, node)


def candidate_on(
    state: AllocationState, request: ChainRequest, cell: Cell, nodes: Iterable[str]
) -> Embedding | None:
    """A candidate in the instances of `chain_on`; None if it has no route."""
    return state.candidate(request, cell, chain_on(state, request, nodes))


def chain_on(
    state: AllocationState, request: ChainRequest, nodes: Iterable[str]
) -> tuple[InstanceQueue, ...]:
    """An instance on each of `nodes`: the user's previous one, a shared one or a new one."""
    chain = []
    for stage, node in enumerate(nodes):
        own = request.previous_chain[stage] if request.previous_chain else None
        if own and own.node == node and len(own.users) < own.cores * request.service.users_per_core:
            chain.append(own)
        else:
            shareable = state.residual.latest_shareable(request.service_name, stage, node)
            chain.append(shareable or new_instance(state, request, stage, node))
    return tuple(chain)


class _ChainSearch:
    """Depth-first search at one gNB. A chain's first stages must fit before more are tried."""

    def __init__(self, state: AllocationState, request: ChainRequest, cell: Cell) -> None:
        self._state = state
        self._request = request
        self._cell = cell
        self._reachability = state.reachability(request, cell)
        self._unreachable: set[str] = set()
        self._nodes = shortlist(state, request, cell)
        self._last_step = state.steps + _STEPS_PER_GNB + len(request.service.chain)
        self._first_cause: Infeasibility | None = None

    def try_embed(self) -> bool:
        """Most users get each stage's first choice, so that whole chain is tried first."""
        chain: tuple[InstanceQueue, ...] = ()
        for _ in self._request.service.chain:
            vnf = next(self._choices(chain), None)
            if vnf is None:
                if not chain:
                    return False
                break
            chain += (vnf,)
        else:
            if self._try_chain(chain):
                return True
        return self._try_extend(())

    def infeasibility(self) -> Infeasibility:
        return self._first_cause or _NO_CORES

    def _try_extend(self, chain: tuple[InstanceQueue, ...]) -> bool:
        if len(chain) == len(self._request.service.chain):
            return True
        for vnf in self._choices(chain):
            if self._try_chain((*chain, vnf)) and self._try_extend((*chain, vnf)):
                return True
            if self._state.steps > self._last_step:
                break
        return False

    def _try_chain(self, chain: tuple[InstanceQueue, ...]) -> bool:
        """Whether these first stages fit. A whole chain that fits is added to the state."""
        state = self._state
        candidate = state.candidate(self._request, self._cell, chain)
        if candidate is None:
            cause: Infeasibility | None = _NO_ROUTE
        else:
            cause = state.infeasibility(candidate)
            if cause is None and len(chain) == len(self._request.service.chain):
                state.add(candidate)
        if cause and not self._first_cause:
            self._note(cause, (vnf.node for vnf in chain))
        return cause is None

    def _note(self, cause: Infeasibility, nodes: Iterable[str]) -> None:
        """A server that is down is no choice, so what stops the user there is not the cause."""
        if self._state.network.servers_down.isdisjoint(nodes):
            self._first_cause = cause

    def _choices(self, chain: tuple[InstanceQueue, ...]) -> Iterator[InstanceQueue]:
        """The instances for the stage after `chain`, in order of priority."""
        state, request, stage = self._state, self._request, len(chain)
        residual, service = state.residual, request.service_name
        previous_node = None
        if request.previous_chain:
            own = request.previous_chain[stage]
            previous_node = own.node
            if self._is_reachable(previous_node):
                yield own
                # Another instance on the same node is no move.
                yield from (
                    v for v in instances_on(state, request, stage, [previous_node]) if v is not own
                )
        free_cores = residual.free_cores
        latest: list[str] = []
        for inherited in (True, False):
            if shareable := residual.shareable_nodes(service, stage, inherited):
                latest += residual.latest_shareable_nodes(
                    service, stage, inherited, _SHAREABLE_NODES
                )
                nodes = [node for node in self._nodes + latest if node in shareable]
                for node in self._by_free_cores(nodes, previous_node):
                    yield from residual.shareable_instances(
                        service, stage, inherited, node, _SHAREABLE_PER_NODE
                    )
        opening = [vnf.node for vnf in chain if not vnf.users]
        nodes = [node for node in self._nodes + latest if free_cores[node]]
        for node in self._by_free_cores(nodes, previous_node):
            if free_cores[node] > opening.count(node):
                yield new_instance(state, request, stage, node)
            else:
                self._first_cause = self._first_cause or short_of_cores(node)

    def _by_free_cores(self, nodes: list[str], previous_node: str | None) -> Iterator[str]:
        """The reachable nodes other than `previous_node`, most free cores first."""
        free_cores = self._state.residual.free_cores
        if len(nodes) > 1:
            nodes = sorted(dict.fromkeys(nodes), key=free_cores.__getitem__, reverse=True)
        for node in nodes:
            if node != previous_node and node not in self._unreachable and self._is_reachable(node):
                yield node

    def _is_reachable(self, node: str) -> bool:
        if cause := self._reachability.infeasibility(node):
            self._unreachable.add(node)
            if not self._first_cause:
                self._note(cause, [node])
        return cause is None
