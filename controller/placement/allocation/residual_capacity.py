"""Where there is room: free cores by node, and open instances with a free place."""

from collections import defaultdict
from collections.abc import Collection
from heapq import heapify, heappop, heappush
from itertools import islice

from controller.placement.allocation.embedding import Vnf
from topologies.network import Network


class Vacancies:
    """Each question costs the same however large the network is."""

    def __init__(self, network: Network) -> None:
        self.free_cores = dict(network.cores)
        self._order = {node: index for index, node in enumerate(network.cores)}
        self._by_room = [(-free, self._order[node], node) for node, free in self.free_cores.items()]
        heapify(self._by_room)
        self._changed: dict[str, None] = {}  # nodes whose entries in the heap are due
        self._roomiest: dict[int, list[str]] = {}
        # (service, stage, inherited) -> node -> instances; dicts serve as ordered sets.
        self._open: defaultdict[tuple[str, int, bool], dict[str, dict[Vnf, None]]]
        self._open = defaultdict(dict)

    def take_cores(self, node: str, cores: int) -> None:
        """A negative number gives cores back."""
        self.free_cores[node] -= cores
        self._changed[node] = None

    def roomiest_nodes(self, count: int) -> list[str]:
        if self._changed:
            for node in self._changed:
                heappush(self._by_room, (-self.free_cores[node], self._order[node], node))
            self._changed.clear()
            self._roomiest.clear()
        if count not in self._roomiest:
            self._roomiest[count] = self._find_roomiest(count)
        return self._roomiest[count][:]

    def _find_roomiest(self, count: int) -> list[str]:
        found: dict[str, tuple[int, int, str]] = {}
        while self._by_room and len(found) < count:
            entry = negated, _, node = heappop(self._by_room)
            if 0 < self.free_cores[node] == -negated:  # else the entry is stale
                found[node] = entry
        for entry in found.values():
            heappush(self._by_room, entry)
        return list(found)

    def set_vacant(self, vnf: Vnf, vacant: bool) -> None:
        by_node = self._open[vnf.service, vnf.stage, vnf.inherited_id is not None]
        if vacant:
            by_node.setdefault(vnf.node, {})[vnf] = None
        elif vnf in by_node.get(vnf.node, ()):
            del by_node[vnf.node][vnf]
            if not by_node[vnf.node]:
                del by_node[vnf.node]

    def nodes_with_vacancy(self, service: str, stage: int, inherited: bool) -> Collection[str]:
        return self._open[service, stage, inherited]

    def vacant_nodes(self, service: str, stage: int, inherited: bool, count: int) -> list[str]:
        return list(islice(reversed(self._open[service, stage, inherited]), count))

    def vacant_instances(
        self, service: str, stage: int, inherited: bool, node: str, count: int
    ) -> list[Vnf]:
        """The latest first: one that has long stayed vacant is likely held back by a budget."""
        vnfs = self._open[service, stage, inherited].get(node)
        return list(islice(reversed(vnfs), count)) if vnfs else []
