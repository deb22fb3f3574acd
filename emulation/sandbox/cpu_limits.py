"""CPU quotas (CFS bandwidth control): a cgroup per node, and in it one per VNF instance."""

import contextlib
import itertools
from collections.abc import Iterable
from pathlib import Path

from emulation.host import cgroups
from emulation.host.cgroups import Cgroup
from emulation.host.cpu_share import MAX_SHARE, core_share, program_share, quota_share
from emulation.model.observations import CpuLimit
from emulation.model.spec import Deployment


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
        self._accounting_top: Path | None = None
        self._accounts: dict[str, Cgroup] = {}
        """Groups that only count a program's CPU time, where v1 mounts that apart."""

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

    def usage_counter(self, instance: str, pid: int) -> str | None:
        """The file that counts the CPU time of this added process and its future children."""
        group, accounting = self.instances.get(instance), cgroups.find_separate_accounting()
        if group and group.version == 2:
            return str(group.path / "cpu.stat")
        with contextlib.suppress(OSError):
            if group and accounting:
                self._accounting_top = self._accounting_top or cgroups.create_locked_folder(
                    accounting
                )
                group = Cgroup(self._accounting_top / group.path.name, 1, threaded=False)
                group.path.mkdir(exist_ok=True)
                self._accounts[instance] = group
                group.add(pid)
            if group and (counter := group.path / "cpuacct.usage").exists():
                return str(counter)
        return None

    def remove(self, instance: str) -> None:
        for groups in self.instances, self._accounts:
            if instance in groups:
                groups.pop(instance).remove()

    def set_quotas(self, deployment: Deployment, dilation: float) -> None:
        shares = {False: quota_share(self.share), True: program_share(self.share, dilation)}
        with_programs = {i.node for i in deployment.instances if i.program}
        if with_programs:
            self.remove_quotas(with_programs, ())  # v1 refuses a child above its parent
        wanted = [
            (self.instances.get(i.id), i.cores, bool(i.program)) for i in deployment.instances
        ]
        wanted += [
            (self.nodes.get(n.name), n.cores, n.name in with_programs)
            for n in deployment.topology.nodes
        ]
        for group, cores, has_program in wanted:
            if group:
                group.limit(min(cores * shares[has_program], self._cpus))

    def remove_quotas(self, nodes: Iterable[str], instances: Iterable[str]) -> None:
        for group in *map(self.nodes.get, nodes), *map(self.instances.get, instances):
            if group:
                group.limit(None)

    def remove_all_quotas(self) -> None:
        self.remove_quotas(list(self.nodes), list(self.instances))
