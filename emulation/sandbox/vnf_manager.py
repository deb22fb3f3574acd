"""Starts, configures, restarts and stops the VNF processes."""

import contextlib
import os
import signal
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from emulation.errors import EmulationError
from emulation.model.observations import HEARTBEAT, Listener, VnfDied
from emulation.model.packets import VNF_PORTS
from emulation.model.spec import InstanceSpec
from emulation.sandbox.cpu_limits import CpuLimits
from emulation.sandbox.network.iproute import run_batch
from emulation.sandbox.network.shaped_network import ShapedNetwork
from emulation.sandbox.programs import Programs
from emulation.sandbox.worker_process import Worker, WorkerLost, fork_vnf, start_worker
from emulation.workers.messages import HoldStates, Listen, ReadLog, SetServiceTime

_CPU_LOAD = 0.8  # of its share; the rest is headroom, so that only a starved VNF is throttled
_STARTS_AT_ONCE = 128
_PROGRAM_STARTS_AT_ONCE = 4  # each has a deadline, so they must not slow each other much
_MAX_RESTARTS = 3


@dataclass
class VnfHandle:
    """The sandbox's record of one VNF instance."""

    spec: InstanceSpec
    listen: Listen
    worker: Worker | None = None
    """None from its death until it is restarted."""
    settings: dict[type, SetServiceTime | HoldStates] = field(default_factory=dict)
    """The commands in force, which a restarted process gets again."""


class VnfManager:
    """The VNF instances, by id."""

    def __init__(self, network: ShapedNetwork, limits: CpuLimits, notify: Listener) -> None:
        self.vnfs: dict[str, VnfHandle] = {}
        self.deaths: list[VnfDied] = []
        self.unused = 0
        """How many have started since traffic last began."""
        run_batch("ip", ["link set lo up"])  # for the fork server's warm-up
        self.fork_server = start_worker("vnf_fork_server")
        self.programs = Programs(notify)
        self._network = network
        self._limits = limits
        self._notify = notify
        self._free_ports = list(reversed(VNF_PORTS))

    def add(self, specs: Iterable[InstanceSpec]) -> None:
        """Start the instances that are new, and note the new size of the others."""
        for spec in specs:
            if spec.id in self.vnfs:
                self.vnfs[spec.id].spec = spec
            else:
                self.vnfs[spec.id] = VnfHandle(spec, Listen(self._free_ports.pop(), os.urandom(16)))
        self.ensure_running()

    def remove(self, instances: Iterable[str]) -> None:
        for instance in instances:
            vnf = self.vnfs.pop(instance)
            self._kill(vnf)
            self._limits.remove(instance)
            self.programs.forget(instance)
            self._free_ports.append(vnf.listen.port)

    def halt(self, nodes: Container[str]) -> None:
        """Stop every VNF on these nodes at once, as a failing server would. `kill` them later.

        Ending them now would take CPU time from the frames that are being timed.
        """
        for vnf in self.vnfs.values():
            if vnf.worker and vnf.spec.node in nodes:
                os.kill(vnf.worker.pid, signal.SIGSTOP)

    def kill(self, nodes: Container[str]) -> None:
        """End the VNFs on these nodes. Those that are not removed next start again, empty."""
        for vnf in self.vnfs.values():
            if vnf.spec.node in nodes:
                self._kill(vnf)

    def pace(self, dilation: float) -> None:
        commands = {}
        for instance, vnf in self.vnfs.items():
            core_ns = vnf.spec.core_ms_per_byte * 1e6 * dilation
            cpu_ns = 0.0 if vnf.spec.program else core_ns * self._limits.share * _CPU_LOAD
            cores, ratio = vnf.spec.cores, vnf.spec.output_ratio
            commands[instance] = SetServiceTime(core_ns / cores, cpu_ns, ratio, dilation / cores)
        self.configure(commands)

    def configure(
        self, commands: Mapping[str, SetServiceTime | HoldStates], again: Container[str] = ()
    ) -> None:
        """Send each command that differs from the one in force, and wait until all are done.

        The instances in `again` get theirs in any case.
        """
        for instance, command in commands.items():
            vnf = self.vnfs[instance]
            if vnf.settings.get(type(command)) != command or instance in again:
                vnf.settings[type(command)] = command
                self.send(vnf, command)
        self.ensure_running()

    def program_logs(self) -> dict[str, str]:
        """The end of each program's log, once it has finished its frame. A hang shows here."""
        logs = {}
        for instance, vnf in self.vnfs.items():
            if vnf.worker and vnf.spec.program:
                with self.noting_death(vnf):
                    vnf.worker.send(ReadLog())
                    logs[instance] = str(self.programs.wait(vnf.worker))
        return logs

    def send(self, vnf: VnfHandle, command: object) -> None:
        if vnf.worker:
            with self.noting_death(vnf):
                vnf.worker.send(command)

    @contextlib.contextmanager
    def noting_death(self, vnf: VnfHandle) -> Iterator[None]:
        """Report a VNF that turns out dead or stuck, and carry on without it."""
        try:
            yield
        except WorkerLost:
            self._kill(vnf)
            self.deaths.append(VnfDied(vnf.spec.id, vnf.spec.node))
            self._notify(self.deaths[-1])

    def ensure_running(self) -> None:
        """Return with every instance running and all its commands carried out."""
        for _ in range(_MAX_RESTARTS + 1):
            self._wait(self.vnfs.values())
            missing = [vnf for vnf in self.vnfs.values() if not vnf.worker]
            if not missing:
                return
            with_programs = any(vnf.spec.program for vnf in missing)
            at_once = _PROGRAM_STARTS_AT_ONCE if with_programs else _STARTS_AT_ONCE
            for first in range(0, len(missing), at_once):
                self._start(missing[first : first + at_once])
                self._notify(HEARTBEAT)  # thousands take a while to start
        raise EmulationError(f"A VNF on {missing[0].spec.node} keeps dying; is memory short?")

    def _kill(self, vnf: VnfHandle) -> None:
        self._limits.remove_quotas((), [vnf.spec.id])  # even dying takes CPU time
        if vnf.worker:
            vnf.worker.kill()
        self.programs.end(vnf.spec.id)
        vnf.worker = None

    def _start(self, vnfs: list[VnfHandle]) -> None:
        for vnf in vnfs:
            node_pid = self._network.pids[vnf.spec.node]
            name, has_program = f"vnf-{vnf.listen.port}", bool(vnf.spec.program)
            vnf.worker = fork_vnf(self.fork_server, node_pid, name, has_program)
            self.send(vnf, vnf.listen)
            if has_program:
                self._start_program(vnf)
            for command in vnf.settings.values():
                self.send(vnf, command)
        self.unused += len(vnfs)
        self._wait(vnfs)  # the start is no work of the VNF's, so it is not taken out of a quota
        for vnf in vnfs:
            if vnf.worker and not vnf.spec.program:
                self._limits.add_process(vnf.spec.id, vnf.spec.node, vnf.worker.pid)

    def _start_program(self, vnf: VnfHandle) -> None:
        if worker := vnf.worker:
            with self.noting_death(vnf):
                self._limits.remove_all_quotas()  # loading a model under one would take minutes
                self._limits.add_process(vnf.spec.id, vnf.spec.node, worker.pid)
                counter = self._limits.usage_counter(vnf.spec.id, worker.pid)
                self.programs.start(vnf.spec, worker, vnf.listen.port, counter)

    def _wait(self, vnfs: Iterable[VnfHandle]) -> None:
        for vnf in vnfs:
            if vnf.worker:
                with self.noting_death(vnf):
                    self.programs.wait(vnf.worker) if vnf.spec.program else vnf.worker.wait()
