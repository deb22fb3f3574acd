"""Static routes. Each path gets an address of its own, so packets take exactly that path."""

from collections.abc import Iterable
from ipaddress import IPv4Address
from itertools import pairwise

from emulation.model.spec import Path
from emulation.sandbox.network.iproute import run_batches
from emulation.sandbox.network.mininet_hosts import GATEWAY, NODE_NETWORK
from emulation.sandbox.network.shaped_network import ShapedNetwork

_FIRST_PATH_ADDRESS = IPv4Address("10.128.0.1")


class Routes:
    def __init__(self, network: ShapedNetwork, next_hops: dict[str, dict[str, str]]) -> None:
        """Let every node reach every other's own address, for commands run inside."""
        self._network = network
        self._addresses: dict[Path, str] = {}
        scripts = {}
        for node, neighbours in network.interfaces.items():
            if node in next_hops:
                toward = {network.hosts[t].address: hop for t, hop in next_hops[node].items()}
            else:
                toward = {NODE_NETWORK: next(iter(neighbours))} if neighbours else {}
            scripts[node] = [self._route(node, target, hop) for target, hop in toward.items()]
        self._run(scripts)

    def install(self, paths: Iterable[Path]) -> None:
        """Add the paths that are new. Old ones stay: frames of the last plan are on them."""
        scripts: dict[str, list[str]] = {}
        for path in paths:
            if len(path) > 1 and path not in self._addresses:
                address = self._addresses[path] = str(_FIRST_PATH_ADDRESS + len(self._addresses))
                for node, hop in pairwise(path):
                    scripts.setdefault(node, []).append(self._route(node, address, hop))
                scripts.setdefault(path[-1], []).append(f"route add local {address} dev lo")
        self._run(scripts)

    def address(self, path: Path) -> str:
        """Where the path's first node sends packets for its last."""
        return self._addresses[path] if len(path) > 1 else self._network.hosts[path[0]].address

    def _route(self, node: str, target: str, hop: str) -> str:
        return f"route add {target} via {GATEWAY} dev {self._network.interfaces[node][hop]} onlink"

    def _run(self, scripts: dict[str, list[str]]) -> None:
        run_batches("ip", {self._network.pids[node]: lines for node, lines in scripts.items()})
