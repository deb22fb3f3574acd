"""The shortlist of servers that are ranked for the users of a gNB."""

import networkx as nx

from topologies.network import Network

# Beyond this many servers, only a shortlist is ranked, so that work per user stays constant.
_ALL_SERVERS_UP_TO = 48


class CandidateServers:
    """Each server's price for a core, and the nearest server at each price."""

    def __init__(self, network: Network) -> None:
        self._network = network
        nodes, prices = network.scenario.nodes, network.scenario.costs.cpu_core
        self.price = {n: prices.of(nodes[n].tier) for n, cores in network.cores.items() if cores}
        self._nearest_by_price: list[dict[str, list[str]]] = [
            nx.multi_source_dijkstra_path(
                network.graph,
                [node for node in self.price if self.price[node] == price],
                weight="delay_ms",
            )
            for price in sorted(set(self.price.values()))
        ]

    def cheapest(self, gnb: str) -> str | None:
        """The nearest of the cheapest servers that links join to `gnb`."""
        return next((paths[gnb][0] for paths in self._nearest_by_price if gnb in paths), None)

    def shortlist(self, gnb: str, nearest: int) -> list[str]:
        """The nearest servers, the nearest at each price, and those on the way there."""
        count = _ALL_SERVERS_UP_TO if len(self.price) <= _ALL_SERVERS_UP_TO else nearest
        nodes = list(self._network.nearest_servers(gnb, count))
        nodes += (node for paths in self._nearest_by_price for node in paths.get(gnb, ()))
        return [node for node in dict.fromkeys(nodes) if node in self.price]
