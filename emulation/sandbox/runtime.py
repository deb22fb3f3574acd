"""All parts of the running network, and the deployment that they realise."""

import socket

from emulation.observations import BuildInfo, Listener, ResourceUsage, VnfStatus
from emulation.sandbox.counters import Counters
from emulation.sandbox.cpu_limits import CpuLimits
from emulation.sandbox.keep_awake import Vigil
from emulation.sandbox.network.hosts_file import publish
from emulation.sandbox.network.mininet_hosts import node_addresses
from emulation.sandbox.network.routes import Routes
from emulation.sandbox.network.shaped_network import Network
from emulation.sandbox.traffic_runs import Traffic
from emulation.sandbox.vnf_manager import Fleet
from emulation.sandbox_messages import Build
from emulation.spec import Deployment
from emulation.workers.messages import Inspect
from emulation.workers.sockets import enlarge_buffers


class Rig:
    def __init__(self, request: Build, limits: CpuLimits, notify: Listener) -> None:
        self.notify = notify
        self.deployment = Deployment(request.topology, 1.0, (), ())
        self.limits = limits
        self._addresses = node_addresses(request.topology)
        publish(self._addresses)
        self.network = Network(request.topology)
        self.routes = Routes(self.network, request.next_hops)
        self.fleet = Fleet(self.network, self.limits, notify)
        self.traffic = Traffic(self.network, self.routes, self.fleet)
        self.vigil = Vigil(request.keep_awake)
        self._counters = Counters(self.network, self.fleet, self.limits)
        self._dilation = 1.0

    def info(self) -> BuildInfo:
        pids = {name: host.pid for name, host in self.network.hosts.items()}
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            enlarge_buffers(sock)
            # The kernel reports twice what it granted; the other half is for its bookkeeping.
            buffer_bytes = sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // 2
        propagation, awake = self.network.propagation, self.vigil.enabled
        return BuildInfo(self.limits.kind, propagation, pids, self._addresses, buffer_bytes, awake)

    def dilate(self, dilation: float) -> None:
        if dilation != self._dilation:
            self.read_counters(steady=False)  # what is counted so far was at the old pace
            self._dilation = dilation
        self.network.shape(self.deployment.topology, dilation)
        self.fleet.pace(dilation)

    def read_counters(self, steady: bool) -> ResourceUsage:
        usage = self._counters.read(self._dilation, steady)
        self.notify(usage)
        return usage

    def inspect(self) -> dict[str, VnfStatus]:
        statuses = {}
        for instance, vnf in self.fleet.vnfs.items():
            if vnf.worker:
                states = {self.traffic.names[u]: s for u, s in vnf.worker.ask(Inspect()).items()}
                group = self.limits.instances.get(instance)
                path = str(group.path) if group else None
                statuses[instance] = VnfStatus(vnf.worker.pid, path, states)
        return statuses
