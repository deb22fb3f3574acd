"""The Mininet network, with the rate (tbf) and the delay (netem or delay line) of each link."""

import contextlib
import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from emulation.errors import EmulationError
from emulation.model.observations import Propagation
from emulation.model.packets import burst_bytes
from emulation.model.spec import LinkSpec, Topology
from emulation.sandbox.network import mininet_hosts
from emulation.sandbox.network.iproute import Batch, run_batch, run_batches
from emulation.sandbox.network.mininet_hosts import GATEWAY, MAC, IsolatedHost
from emulation.sandbox.worker_process import start_worker
from emulation.workers.messages import CutWire, SetWire

_QUEUE_BYTES = 256 << 20  # the model's queues never overflow
_NETEM_PACKETS = 1_000_000


class ShapedNetwork:
    """The hosts and links.

    Users' names never reach a command: hosts are n0, n1, ... and interfaces e0, e1, ...
    """

    def __init__(self, topology: Topology) -> None:
        mininet_hosts.silence_ipv6()
        self.propagation = _propagation()
        self.delay_line = start_worker("delay_line") if self.propagation == "delay-line" else None
        net = mininet_hosts.IsolatedMininet(
            mininet_hosts.TappedLink if self.delay_line else mininet_hosts.DirectLink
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
        self.pids = {node: host.pid for node, host in self.hosts.items()}
        run_batches("ip", {pid: self._start_script(node) for node, pid in self.pids.items()})
        self._shaped: dict[tuple[str, str], tuple[LinkSpec, float]] = {}

    def shape(self, topology: Topology, dilation: float) -> None:
        """Give each direction its dilated rate and delay, changing in place only what differs."""
        changed = self._changed(topology, dilation)
        self._set_wires(changed, dilation)
        self._confirm(changed, dilation, run_batches("tc", self._tc_scripts(changed, dilation)))

    @contextlib.contextmanager
    def prepared(self, topology: Topology, dilation: float) -> Iterator[Callable[[], None]]:
        """As `shape`, at the moment when the block calls the function that it is given."""
        changed = self._changed(topology, dilation)
        scripts = self._tc_scripts(changed, dilation)
        batches = {pid: Batch("tc", pid) for pid in scripts}
        done = False

        def change() -> None:
            nonlocal done
            self._set_wires(changed, dilation)
            for pid, batch in batches.items():
                batch.send(scripts[pid])
            done = True

        yield change
        if not done:
            change()
        self._confirm(changed, dilation, {pid: batch.output() for pid, batch in batches.items()})

    def empty(self, links: Iterable[tuple[str, str]]) -> None:
        """Drop what is queued on these links. They stay down until the next `shape`."""
        for ends in links:
            link, dilation = self._shaped[ends]
            self.shape(Topology((), (replace(link, up=False),)), dilation)

    def _start_script(self, node: str) -> list[str]:
        lines = ["link set lo up", f"address add {self.hosts[node].address}/32 dev lo"]
        for name in self.interfaces[node].values():
            lines.append(f"link set {name} up")
            lines.append(f"neighbour add {GATEWAY} lladdr {MAC} dev {name} nud permanent")
        return lines

    def _changed(self, topology: Topology, dilation: float) -> list[LinkSpec]:
        return [link for link in topology.links if self._shaped.get(link.ends) != (link, dilation)]

    def _ends(self, links: Iterable[LinkSpec]) -> Iterator[tuple[LinkSpec, int, str]]:
        """Both ends of each link: the link, the node's process and its interface."""
        for link in links:
            for node, neighbour in link.ends, link.ends[::-1]:
                yield link, self.pids[node], self.interfaces[node][neighbour]

    def _set_wires(self, links: Iterable[LinkSpec], dilation: float) -> None:
        if not self.delay_line:
            return
        for link in links:
            taps, delay_ns = self._links[link.ends].taps, round(link.delay_ms * dilation * 1e6)
            ns_per_byte = 1e9 / _bytes_per_s(link, dilation)
            self.delay_line.call(SetWire(taps, delay_ns, ns_per_byte) if link.up else CutWire(taps))

    def _tc_scripts(self, links: Iterable[LinkSpec], dilation: float) -> dict[int, list[str]]:
        scripts: dict[int, list[str]] = {}
        for link, pid, name in self._ends(links):
            scripts.setdefault(pid, []).extend(self._qdiscs(link, name, dilation))
        return {pid: [*lines, "qdisc show"] for pid, lines in scripts.items()}

    def _qdiscs(self, link: LinkSpec, name: str, dilation: float) -> Iterator[str]:
        if not link.up:  # taking the interface down would also delete its routes
            yield f"qdisc replace dev {name} root handle 3: blackhole"
            return
        rate = _bytes_per_s(link, dilation)
        yield (
            f"qdisc replace dev {name} root handle 1: "
            f"tbf rate {rate * 8}bit burst {burst_bytes(rate)} limit {_QUEUE_BYTES}"
        )
        if not self.delay_line:
            yield (
                f"qdisc replace dev {name} parent 1:1 handle 2: netem limit {_NETEM_PACKETS} "
                f"delay {round(link.delay_ms * dilation * 1000)}us rate {rate * 8}bit"
            )

    def _confirm(self, links: list[LinkSpec], dilation: float, shown: dict[int, str]) -> None:
        """Compare with the qdiscs that each node has shown after the change."""
        in_force = {
            (pid, qdisc["dev"]): qdisc["options"]["rate"]
            for pid, text in shown.items()
            for qdisc in json.loads(text)
            if qdisc["kind"] == "tbf"
        }
        for link, pid, name in self._ends(links):
            wanted, rate = _bytes_per_s(link, dilation), in_force.get((pid, name), 0)
            if link.up and not math.isclose(rate, wanted, rel_tol=1e-3):
                raise EmulationError(
                    f"The kernel did not take the rate of the link {' - '.join(link.ends)}: "
                    f"{wanted} bytes/s were set, {rate or 'none'} are in force."
                )
            self._shaped[link.ends] = (link, dilation)


def _bytes_per_s(link: LinkSpec, dilation: float) -> int:
    return max(round(link.rate_mbps * 1e6 / 8 / dilation), 1)


def _propagation() -> Propagation:
    try:
        run_batch("tc", ["qdisc add dev lo root netem delay 1ms", "qdisc del dev lo root"])
    except EmulationError:
        return "delay-line"
    return "netem"
