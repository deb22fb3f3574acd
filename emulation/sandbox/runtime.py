"""The sandbox's runtime: all parts of the running network, and its current deployment."""

import socket

from emulation.model.observations import BuildInfo, Listener, ResourceUsage, VnfStatus
from emulation.model.spec import Deployment
from emulation.sandbox.counters import Counters
from emulation.sandbox.cpu_limits import CpuLimits
from emulation.sandbox.cpu_setup import CpuAffinity, KeepAwake
from emulation.sandbox.host_monitor import HostMonitor
from emulation.sandbox.network.mininet_hosts import node_addresses, write_hosts_file
from emulation.sandbox.network.routes import Routes
from emulation.sandbox.network.shaped_network import ShapedNetwork
from emulation.sandbox.protocol import Build
from emulation.sandbox.traffic_runs import TrafficRunner
from emulation.sandbox.vnf_manager import VnfManager
from emulation.workers.messages import InspectStates
from emulation.workers.sockets import enlarge_buffers


class Runtime:
    def __init__(self, request: Build, limits: CpuLimits, notify: Listener) -> None:
        self.notify = notify
        self.deployment = Deployment(request.topology, 1.0, (), ())
        self.limits = limits
        self._addresses = node_addresses(request.topology)
        write_hosts_file(self._addresses)
        self.network = ShapedNetwork(request.topology)
        self.routes = Routes(self.network, request.next_hops)
        self.vnf_manager = VnfManager(self.network, self.limits, notify)
        self.traffic = TrafficRunner(self.network, self.routes, self.vnf_manager)
        self.affinity = CpuAffinity(
            self.network.delay_line, self.traffic.generator, self.vnf_manager
        )
        self.host = HostMonitor()
        self.keep_awake = KeepAwake(request.keep_awake)
        self._counters = Counters(self.network, self.vnf_manager, self.limits)
        self._dilation = 1.0

    def info(self) -> BuildInfo:
        pids = self.network.pids
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            enlarge_buffers(sock)
            # The kernel reports twice what it granted; the other half is for its bookkeeping.
            buffer_bytes = sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // 2
        propagation, awake = self.network.propagation, self.keep_awake.enabled
        return BuildInfo(self.limits.kind, propagation, pids, self._addresses, buffer_bytes, awake)

    def dilate(self, dilation: float) -> None:
        if dilation != self._dilation:
            self.read_counters(steady=False)  # what is counted so far was at the old pace
            self._dilation = dilation
        self.network.shape(self.deployment.topology, dilation)
        self.vnf_manager.pace(dilation)

    def read_counters(self, steady: bool) -> ResourceUsage:
        usage = self._counters.read(self._dilation, steady)
        self.notify(usage)
        return usage

    def inspect(self) -> dict[str, VnfStatus]:
        statuses = {}
        for instance, vnf in self.vnf_manager.vnfs.items():
            if vnf.worker:
                states = {
                    self.traffic.names[u]: s for u, s in vnf.worker.call(InspectStates()).items()
                }
                group = self.limits.instances.get(instance)
                path = str(group.path) if group else None
                statuses[instance] = VnfStatus(vnf.worker.pid, path, states)
        return statuses
