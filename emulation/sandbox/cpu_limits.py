"""CPU quotas (CFS bandwidth control): a cgroup per node, and in it one per VNF instance."""

import itertools
from collections.abc import Iterable

from emulation.host import cgroups
from emulation.host.cgroups import Cgroup
from emulation.host.cpu_share import MAX_SHARE, core_share, quota_share
from emulation.observations import CpuLimit
from emulation.spec import Deployment


class CpuLimits:
    """The testbed's cgroups.

    Where no cgroup may be made, `kind` is "paced" and no quota is set.
    """

    def __init__(self) -> None:
        hierarchy = cgroups.find_hierarchy()
        self._cpus = cgroups.usable_cpus(hierarchy)
        try:
            self._top = cgroups.create_top_group(hierarchy) if hierarchy else None
        except OSError:
            self._top = None
        self.kind: CpuLimit = "paced"
        if self._top:
            self.kind = "cgroup-v1" if self._top.version == 1 else "cgroup-v2"
        self.share = MAX_SHARE
        self.nodes: dict[str, Cgroup] = {}
        self.instances: dict[str, Cgroup] = {}
        self._numbers = itertools.count()

    def size_cores(self, deployment: Deployment) -> None:
        share = core_share(deployment, self._cpus)
        if quota_share(share) != quota_share(self.share):
            self.remove_all_quotas()  # v1 refuses a child above its parent
        self.share = share

    def add_process(self, instance: str, node: str, pid: int) -> None:
        if self._top:
            if node not in self.nodes:
                self.nodes[node] = self._top.child(f"node{len(self.nodes)}")
            if instance not in self.instances:
                self.instances[instance] = self.nodes[node].child(f"vnf{next(self._numbers)}")
            self.instances[instance].add(pid)

    def remove(self, instance: str) -> None:
        if instance in self.instances:
            self.instances.pop(instance).remove()

    def set_quotas(self, deployment: Deployment) -> None:
        wanted = [(self.instances.get(i.id), i.cores) for i in deployment.instances]
        wanted += [(self.nodes.get(n.name), n.cores) for n in deployment.topology.nodes]
        for group, cores in wanted:
            if group:
                group.limit(min(cores * quota_share(self.share), self._cpus))

    def remove_quotas(self, nodes: Iterable[str], instances: Iterable[str]) -> None:
        for group in *map(self.nodes.get, nodes), *map(self.instances.get, instances):
            if group:
                group.limit(None)

    def remove_all_quotas(self) -> None:
        self.remove_quotas(list(self.nodes), list(self.instances))
