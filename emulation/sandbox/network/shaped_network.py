"""The Mininet network, with the rate (tbf) and the delay (netem or delay line) of each link."""

import json
import math
from collections.abc import Iterable
from dataclasses import replace

from emulation.errors import EmulationError
from emulation.observations import Propagation
from emulation.packets import FULL_PACKET
from emulation.sandbox.network import mininet_hosts
from emulation.sandbox.network.mininet_hosts import GATEWAY, MAC, IsolatedHost, run_batch
from emulation.sandbox.worker_process import Worker
from emulation.spec import LinkSpec, Topology
from emulation.workers.messages import FlushWire, SetWire

# The bucket holds one datagram, or what a late timer would otherwise cost a fast link.
_MIN_BURST_BYTES = 8 * FULL_PACKET
_BURST_S = 0.001
_QUEUE_BYTES = 256 << 20  # the model's queues never overflow
_NETEM_PACKETS = 1_000_000


class ShapedNetwork:
    """The hosts and links.

    Users' names never reach a command: hosts are n0, n1, ... and interfaces e0, e1, ...
    """

    def __init__(self, topology: Topology) -> None:
        mininet_hosts.silence_ipv6()
        self.propagation = _propagation()
        self._line = Worker("delay_line") if self.propagation == "delay-line" else None
        net = mininet_hosts.IsolatedMininet(
            mininet_hosts.TappedLink if self._line else mininet_hosts.DirectLink
        )
        self.hosts: dict[str, IsolatedHost] = {
            node: net.addHost(f"n{number}", address=address)
            for number, (node, address) in enumerate(mininet_hosts.node_addresses(topology).items())
        }
        self.interfaces: dict[str, dict[str, str]] = {name: {} for name in self.hosts}
        """Per node, its interface toward each neighbour."""
        self._links = {}
        for number, link in enumerate(topology.links):
            one, other = link.ends
            name = self.interfaces[one][other] = self.interfaces[other][one] = f"e{number}"
            self._links[link.ends] = net.addLink(
                self.hosts[one], self.hosts[other], intfName1=name, intfName2=name
            )
        for node, host in self.hosts.items():
            lines = ["link set lo up", f"address add {host.address}/32 dev lo"]
            for name in self.interfaces[node].values():
                lines.append(f"link set {name} up")
                lines.append(f"neighbour add {GATEWAY} lladdr {MAC} dev {name} nud permanent")
            run_batch("ip", lines, host.pid)
        self._shaped: dict[tuple[str, str], tuple[LinkSpec, float]] = {}

    def shape(self, topology: Topology, dilation: float) -> None:
        """Give each direction its dilated rate and delay, changing in place only what differs."""
        changed = [k for k in topology.links if self._shaped.get(k.ends) != (k, dilation)]
        by_node: dict[str, dict[str, LinkSpec]] = {}
        for link in changed:
            self._shaped[link.ends] = (link, dilation)
            for node, neighbour in link.ends, link.ends[::-1]:
                by_node.setdefault(node, {})[self.interfaces[node][neighbour]] = link
            if self._line:
                delay_ns = round(link.delay_ms * dilation * 1e6)
                ns_per_byte = 1e9 / _bytes_per_s(link, dilation)
                self._line.call(SetWire(self._links[link.ends].taps, delay_ns, ns_per_byte))
        for node, links in by_node.items():
            self._shape_node(node, links, dilation)
        for link in changed:
            if self._line and not link.up:  # netem's packets go with it when it is replaced
                self._line.call(FlushWire(self._links[link.ends].taps))

    def empty(self, links: Iterable[tuple[str, str]]) -> None:
        """Drop what is queued on these links. They stay down until the next `shape`."""
        for ends in links:
            link, dilation = self._shaped[ends]
            self.shape(Topology((), (replace(link, up=False),)), dilation)

    def _shape_node(self, node: str, links: dict[str, LinkSpec], dilation: float) -> None:
        lines = []
        for name, link in links.items():
            if not link.up:  # taking the interface down would also delete its routes
                lines.append(f"qdisc replace dev {name} root handle 3: blackhole")
                continue
            rate = _bytes_per_s(link, dilation)
            burst = max(_MIN_BURST_BYTES, round(rate * _BURST_S))
            lines.append(
                f"qdisc replace dev {name} root handle 1: "
                f"tbf rate {rate * 8}bit burst {burst} limit {_QUEUE_BYTES}"
            )
            if not self._line:
                lines.append(
                    f"qdisc replace dev {name} parent 1:1 handle 2: netem limit {_NETEM_PACKETS} "
                    f"delay {round(link.delay_ms * dilation * 1000)}us rate {rate * 8}bit"
                )
        shown = json.loads(run_batch("tc", [*lines, "qdisc show"], self.hosts[node].pid, "-json"))
        in_force = {q["dev"]: q["options"]["rate"] for q in shown if q["kind"] == "tbf"}
        for name, link in links.items():
            wanted = _bytes_per_s(link, dilation)
            if link.up and not math.isclose(in_force.get(name, 0), wanted, rel_tol=1e-3):
                raise EmulationError(
                    f"The kernel did not take the rate of the link {' - '.join(link.ends)}: "
                    f"{wanted} bytes/s were set, {in_force.get(name, 'none')} are in force."
                )


def _bytes_per_s(link: LinkSpec, dilation: float) -> int:
    return max(round(link.rate_mbps * 1e6 / 8 / dilation), 1)


def _propagation() -> Propagation:
    try:
        run_batch("tc", ["qdisc add dev lo root netem delay 1ms", "qdisc del dev lo root"])
    except EmulationError:
        return "delay-line"
    return "netem"
