"""Updates and serves the Prometheus metrics of a deployment, in base units and model time."""

import errno
import socket
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil
from prometheus_client import (
    CollectorRegistry,
    Histogram,
    disable_created_metrics,
    start_http_server,
)

from controller.deployment.observer import Observer
from controller.monitoring.instruments import CounterMetrics, Gauges, ProgramMetrics
from controller.placement.slots import SlotOutcome
from controller.results.records import EmulationRecord, SlotRecord
from controller.results.verdict import users_over_budget
from controller.simulation.specs import BYTES_PER_MBIT
from emulation.errors import EmulationError
from emulation.model.observations import Event, FrameDelays, ResourceUsage, VnfDied
from emulation.testbed import Testbed
from topologies.errors import InputError
from topologies.scenario.schema import Scenario

_MEASURED_BY_SERVICE = (
    "delay_p50_seconds",
    "delay_p95_seconds",
    "users_over_budget",
    "on_time_ratio",
    "satisfied_users_ratio",
)


class MetricsObserver(Observer):
    """The observer of a deployment that keeps the metrics in `registry` current."""

    def __init__(self, scenario: Scenario, registry: CollectorRegistry) -> None:
        self._scenario = scenario
        self._services, self._nodes = scenario.services, scenario.nodes
        self._outcome: SlotOutcome | None = None
        self._counters = CounterMetrics(scenario, registry)
        self._delay_of: dict[str, Histogram] = {}
        self._gauges = Gauges()
        registry.register(self._gauges)
        self._programs = ProgramMetrics(scenario, registry, self._gauges)
        self._gauges.replace(
            delay_budget_seconds={(name,): s.budget_ms / 1000 for name, s in self._services.items()}
        )

    def built(self, testbed: Testbed) -> None:
        self._gauges.replace(testbed_info={(testbed.info.cpu_limit, testbed.info.propagation): 1})

    def applying(self, outcome: SlotOutcome) -> None:
        self._outcome = outcome
        plan, evaluation, users = outcome.plan, outcome.evaluation, outcome.demand.user_by_id
        counts = Counter(
            (users[rejection.user].service, "rejected") for rejection in plan.rejections
        )
        worst_s: dict[tuple[str, ...], float] = {}
        self._delay_of.clear()
        for assignment in plan.assignments:
            service = users[assignment.user].service
            counts[service, "served"] += 1
            model_s = evaluation.users[assignment.user].model_ms / 1000
            worst_s[service,] = max(model_s, worst_s.get((service,), 0))
            self._delay_of[assignment.user] = self._counters.delay.labels(service, assignment.gnb)
        # Here and not in `measured`, whose record repeats them for as long as the slot is held.
        for handover in evaluation.handovers:
            self._counters.handovers.labels(users[handover.user].service).inc()
        nodes = [(name, node.tier) for name, node in self._nodes.items()]
        self._gauges.replace(
            slot=outcome.demand.slot,
            solve_seconds=outcome.solve_s,
            cost=evaluation.cost,
            users={(s, x): counts[s, x] for s in self._services for x in ("served", "rejected")},
            model_delay_seconds=worst_s,
            node_cores={node: evaluation.node_cores.get(node[0], 0) for node in nodes},
            node_capacity_cores={node: outcome.network.cores.get(node[0], 0) for node in nodes},
        )
        self._gauges.retain(set(worst_s), *_MEASURED_BY_SERVICE)
        self._programs.retain({service for (service,) in worst_s})
        links = outcome.network.links
        self._gauges.retain({(*hop, links[hop].kind) for hop in links}, "link_utilization_ratio")

    def measuring(self, dilation: float, retry: int) -> None:
        self._gauges.replace(dilation=dilation)
        if retry:
            self._counters.retries.inc()

    def observed(self, event: Event) -> None:
        if isinstance(event, VnfDied):
            self._counters.deaths.labels(event.node, self._nodes[event.node].tier).inc()
        elif self._outcome and isinstance(event, FrameDelays):
            self._count_frames(self._outcome, event)
        elif self._outcome and isinstance(event, ResourceUsage):
            self._count_usage(self._outcome, event)

    def measured(self, slot: SlotRecord) -> None:
        emulation = slot.emulation
        assert emulation, "a deployment's slots are emulated"
        self._count_migrations(slot, emulation)
        self._count_outages(slot, emulation)
        self._programs.measured(emulation.programs)
        over_budget = Counter(user.service for user in users_over_budget(slot, self._scenario))
        services = emulation.services
        self._gauges.replace(
            measured_slot=slot.slot,
            delay_p50_seconds={(name,): _seconds(s.p50_ms) for name, s in services.items()},
            delay_p95_seconds={(name,): _seconds(s.p95_ms) for name, s in services.items()},
            users_over_budget={(name,): over_budget[name] for name in services},
            on_time_ratio={(name,): s.on_time for name, s in services.items()},
            satisfied_users_ratio={(name,): s.satisfied_share for name, s in services.items()},
            trusted=int(emulation.trusted),
            fidelity_error_ratio=emulation.p95_error,
            fidelity_median_error_ratio=emulation.median_error,
            machine_stalled_ratio=emulation.host.stalled_share if emulation.host else None,
        )

    def _count_migrations(self, slot: SlotRecord, emulation: EmulationRecord) -> None:
        service_of = {user.id: user.service for user in slot.users}
        for migration in emulation.migrations:
            service = service_of[migration.user]
            self._counters.migrations.labels(service).inc()
            self._counters.state_bytes.labels(service).inc(migration.state_mbit * BYTES_PER_MBIT)
            if migration.trusted is False:
                self._counters.untrusted_interruptions.labels(service).inc()
            if migration.interruption_ms is None:
                self._counters.states_lost.labels(service).inc()
            else:
                self._counters.interruption.labels(service).observe(
                    migration.interruption_ms / 1000
                )

    def _count_outages(self, slot: SlotRecord, emulation: EmulationRecord) -> None:
        service_of = {u.id: u.service for u in slot.users} | {
            u.id: u.service for u in slot.rejected
        }
        for outage in emulation.outages:
            if outage.trusted is False:
                self._counters.untrusted_outages.labels(service_of[outage.user]).inc()
            if outage.outage_ms is None:
                self._counters.cut_off.labels(service_of[outage.user]).inc()
            else:
                self._counters.outage.labels(service_of[outage.user]).observe(
                    outage.outage_ms / 1000
                )

    def _count_frames(self, outcome: SlotOutcome, frames: FrameDelays) -> None:
        """This runs while packets are timed, so each set of labels is looked up only once."""
        outcomes: Counter[tuple[str, str]] = Counter()
        for user, delay_ms in frames.delays_ms:
            service = outcome.demand.user_by_id[user].service
            if delay_ms is None:
                outcomes[service, "lost"] += 1
            else:
                self._delay_of[user].observe(delay_ms / 1000)
                on_time = delay_ms <= self._services[service].budget_ms
                outcomes[service, "on_time" if on_time else "late"] += 1
        for labels, count in outcomes.items():
            self._counters.frames.labels(*labels).inc(count)

    def _count_usage(self, outcome: SlotOutcome, usage: ResourceUsage) -> None:
        use: dict[tuple[str, ...], float] = {}
        for hop, link in outcome.network.links.items():
            self._counters.link_bytes.labels(*hop, link.kind).inc(usage.link_bytes[hop])
            if usage.steady:
                mbps = usage.link_bytes[hop] / BYTES_PER_MBIT / usage.span_s
                use[*hop, link.kind] = mbps / link.rate_mbps
        for name, node in self._nodes.items():
            self._counters.cpu.labels(name, node.tier).inc(usage.cpu_s[name])
            self._counters.throttled.labels(name, node.tier).inc(usage.throttled_s[name])
        if usage.steady:
            self._gauges.replace(link_utilization_ratio=use, machine_cpu_ratio=_machine_busy())


def _machine_busy() -> float:
    """The share of CPU time that was busy since the last call.

    Niced time is left out: the loops that keep CPUs awake fill it.
    """
    spent = psutil.cpu_times_percent()
    busy = spent.user + spent.system + spent.irq + spent.softirq + spent.steal
    return busy / (busy + spent.nice + spent.idle + spent.iowait) if busy else 0.0


def _seconds(milliseconds: float | None) -> float | None:
    return None if milliseconds is None else milliseconds / 1000


@contextmanager
def serve_metrics(registry: CollectorRegistry, host: str, port: int) -> Iterator[str]:
    """Serves the metrics within the block, and yields their URL. Port 0 takes a free one."""
    disable_created_metrics()  # type: ignore[no-untyped-call]
    try:
        server, thread = start_http_server(port, host, registry)
    except (OSError, UnicodeError) as error:
        raise _listen_error(error, host, port) from error
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{server.server_port}/metrics"
    finally:
        with suppress(OSError):  # wakes the server, which would notice only at its next poll
            server.socket.shutdown(socket.SHUT_RDWR)
        server.shutdown()
        server.server_close()
        thread.join()


def _listen_error(error: Exception, host: str, port: int) -> Exception:
    code = getattr(error, "errno", None)
    if code in (errno.EADDRINUSE, errno.EACCES):
        cause = "is taken, perhaps by another testbed" if code == errno.EADDRINUSE else "needs root"
        return EmulationError(
            f"The metrics port {port} on {host} {cause}. "
            "Choose another with --metrics-port N, or any free one with --metrics-port 0."
        )
    fix = "Give an address of this machine, such as 127.0.0.1."
    return InputError(f"cannot listen on {host!r} ({error})", fix, place="--metrics-host")
