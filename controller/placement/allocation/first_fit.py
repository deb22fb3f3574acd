"""Phase 2 of Algorithm 1: the first chain, in the paper's order of priority, that fits."""

from collections.abc import Iterable, Iterator

from controller.placement.allocation.embedding import Booking, Refusal, Request, Vnf, short_of_cores
from controller.placement.allocation.state import Ledger
from topologies.radio.coverage import Cell

# A user is offered a shortlist of nodes and instances, so that the work for one user does not
# grow with the network. With up to _NEAREST_NODES servers, the shortlist has every node.
_NEAREST_NODES = 8
_ROOMIEST_NODES = 4
_VACANT_NODES = 4
_VACANT_INSTANCES_PER_NODE = 2
_TRIALS_PER_GNB = 100

_NO_CORES = Refusal("node-cores", "no node has the cores left for its chain")
_NO_ROUTE = Refusal("route", "no path leads from its gNB to a node with room")

DeadEnds = dict[tuple[str, str], Refusal]
"""What stopped a service at a gNB."""


def seat_at_home(ledger: Ledger, request: Request) -> bool:
    """The highest priority: the user's own instances, through the gNB of fewest PRBs."""
    for cell in request.cells if request.home else ():
        draft = ledger.draft(request, cell, request.home)
        if draft and not ledger.admit(draft):
            return True
    return False


def seat(
    ledger: Ledger, request: Request, cells: Iterable[Cell], dead_ends: DeadEnds | None = None
) -> Refusal | None:
    """Admits the user without disturbing anyone, or returns what stopped its first choice.

    A gNB that is among `dead_ends` is not searched, and one that fails is added.
    """
    refusals = []
    dead_ends = {} if dead_ends is None else dead_ends
    for cell in cells:
        if ledger.has_prbs(cell):
            origin = request.service_name, cell.gnb
            refusal = dead_ends.get(origin) or _ChainSearch(ledger, request, cell).run()
            if refusal is None:
                return None
            dead_ends[origin] = refusal
            refusals.append(refusal)
    if refusals:
        return refusals[0]
    gnbs = ", ".join(cell.gnb for cell in request.cells)
    return Refusal("prbs", f"too few PRBs are left at the gNBs that reach it ({gnbs})")


def shortlist(ledger: Ledger, request: Request, cell: Cell) -> list[str]:
    """The nodes on which the user may open an instance."""
    home = [vnf.node for vnf in request.home]
    nearest = ledger.network.nearest_servers(cell.gnb, _NEAREST_NODES)
    return list(dict.fromkeys([*home, *nearest, *ledger.vacancies.roomiest_nodes(_ROOMIEST_NODES)]))


def new_instance(ledger: Ledger, request: Request, stage: int, node: str) -> Vnf:
    """The smallest instance that is fast enough for this user, or else the largest allowed."""
    return ledger.spare(request.service_name, stage, node)


def instances_on(ledger: Ledger, request: Request, stage: int, nodes: list[str]) -> Iterator[Vnf]:
    """One stage's choices on `nodes`: from last slot, then from this slot, then new ones."""
    vacancies = ledger.vacancies
    for inherited in (True, False):
        for node in nodes:
            yield from vacancies.vacant_instances(
                request.service_name, stage, inherited, node, _VACANT_INSTANCES_PER_NODE
            )
    for node in nodes:
        if vacancies.free_cores[node]:
            yield new_instance(ledger, request, stage, node)


def draft_on(ledger: Ledger, request: Request, cell: Cell, nodes: Iterable[str]) -> Booking | None:
    """A booking with a stage on each of `nodes`: in its own instance, a vacant or a new one."""
    chain = []
    for stage, node in enumerate(nodes):
        own = request.home[stage] if request.home else None
        if own and own.node == node and len(own.users) < own.cores * request.service.users_per_core:
            chain.append(own)
        else:
            vacant = next(instances_on(ledger, request, stage, [node]), None)
            chain.append(vacant or new_instance(ledger, request, stage, node))
    return ledger.draft(request, cell, tuple(chain))


class _ChainSearch:
    """Depth first, stage by stage; a chain's first stages must fit before more are tried."""

    def __init__(self, ledger: Ledger, request: Request, cell: Cell) -> None:
        self._ledger = ledger
        self._request = request
        self._cell = cell
        self._reach = ledger.reach(request, cell)
        self._out_of_reach: set[str] = set()
        self._nodes = shortlist(ledger, request, cell)
        self._last_trial = ledger.trials + _TRIALS_PER_GNB + len(request.service.chain)
        self._first_refusal: Refusal | None = None

    def run(self) -> Refusal | None:
        """Most users get each stage's first choice, so that chain is tried whole."""
        chain: tuple[Vnf, ...] = ()
        for _ in self._request.service.chain:
            vnf = next(self._choices(chain), None)
            if vnf is None:
                if not chain:
                    return self._first_refusal or _NO_CORES
                break
            chain += (vnf,)
        else:
            if self._fits(chain):
                return None
        return None if self._extend(()) else self._first_refusal or _NO_CORES

    def _extend(self, chain: tuple[Vnf, ...]) -> bool:
        if len(chain) == len(self._request.service.chain):
            return True
        for vnf in self._choices(chain):
            if self._fits((*chain, vnf)) and self._extend((*chain, vnf)):
                return True
            if self._ledger.trials > self._last_trial:
                break
        return False

    def _fits(self, chain: tuple[Vnf, ...]) -> bool:
        """A whole chain that fits is admitted."""
        ledger = self._ledger
        draft = ledger.draft(self._request, self._cell, chain)
        if draft is None:
            refusal: Refusal | None = _NO_ROUTE
        elif len(chain) == len(self._request.service.chain):
            refusal = ledger.admit(draft)
        else:
            refusal = ledger.refusal(draft)
        self._first_refusal = self._first_refusal or refusal
        return refusal is None

    def _choices(self, chain: tuple[Vnf, ...]) -> Iterator[Vnf]:
        ledger, request, stage = self._ledger, self._request, len(chain)
        vacancies, service = ledger.vacancies, request.service_name
        home = None
        if request.home:
            own = request.home[stage]
            home = own.node
            if self._in_reach(home):
                yield own
                # Another instance on the same node is no move.
                yield from (v for v in instances_on(ledger, request, stage, [home]) if v is not own)
        free_cores = vacancies.free_cores
        latest: list[str] = []
        for inherited in (True, False):
            if vacant := vacancies.nodes_with_vacancy(service, stage, inherited):
                latest += vacancies.vacant_nodes(service, stage, inherited, _VACANT_NODES)
                nodes = [node for node in self._nodes + latest if node in vacant]
                for node in self._by_room(nodes, home):
                    yield from vacancies.vacant_instances(
                        service, stage, inherited, node, _VACANT_INSTANCES_PER_NODE
                    )
        opening = [vnf.node for vnf in chain if not vnf.users]
        nodes = [node for node in self._nodes + latest if free_cores[node]]
        for node in self._by_room(nodes, home):
            if free_cores[node] > opening.count(node):
                yield new_instance(ledger, request, stage, node)
            else:
                self._first_refusal = self._first_refusal or short_of_cores(node)

    def _by_room(self, nodes: list[str], home: str | None) -> Iterator[str]:
        """Those in reach, most free cores first."""
        free_cores = self._ledger.vacancies.free_cores
        if len(nodes) > 1:
            nodes = sorted(dict.fromkeys(nodes), key=free_cores.__getitem__, reverse=True)
        for node in nodes:
            if node != home and node not in self._out_of_reach and self._in_reach(node):
                yield node

    def _in_reach(self, node: str) -> bool:
        if refusal := self._reach.refusal(node):
            self._out_of_reach.add(node)
            self._first_refusal = self._first_refusal or refusal
        return refusal is None
