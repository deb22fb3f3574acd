"""Declares the Prometheus counters, histograms and gauges."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product

from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from controller.results.records import ProgramRecord
from topologies.network import Network
from topologies.scenario.schema import Scenario

_DELAY_STEPS = 60  # per decade: neighbours are 4% apart, which bounds a quantile's error
_SHORTEST_S, _LONGEST_S = 1e-4, 10.0
# Each has some 200 buckets, and writing them out takes CPU time from the emulation.
_MAX_IDLE_HISTOGRAMS = 32

_Labels = tuple[tuple[str, ...], Sequence[tuple[str, ...]]]
Series = Mapping[tuple[str, ...], float | None]
"""A gauge's values by their label values. None leaves a series out."""

_SERVICE, _LINK, _NODE = ("service",), ("source", "target", "kind"), ("node", "tier")
STAGE_LABELS = ("service", "stage", "name")
"""`stage` is the position in the chain, from 0: two stages may have one name."""

_GAUGES: dict[str, tuple[str, tuple[str, ...]]] = {
    "testbed_info": ("How the network was built.", ("cpu_limit", "propagation")),
    "delay_budget_seconds": ("The service's delay budget.", _SERVICE),
    "slot": ("The slot being run.", ()),
    "solve_seconds": ("Real time that placing this slot took.", ()),
    "cost": ("The cost of this slot's plan.", ()),
    "users": ("Users in this slot.", ("service", "state")),
    "model_delay_seconds": ("The formula's delay for the service's worst user.", _SERVICE),
    "node_cores": ("Cores that the plan allocates.", _NODE),
    "node_capacity_cores": ("Cores that the node has in this slot.", _NODE),
    "dilation": ("Real seconds per model second.", ()),
    "link_utilization_ratio": ("Sent bits over the link's rate.", _LINK),
    "machine_cpu_ratio": ("How busy the real machine's CPUs are.", ()),
    "measured_slot": ("The slot of the latest measurement.", ()),
    "delay_p50_seconds": ("Median frame delay in the latest measurement.", _SERVICE),
    "delay_p95_seconds": ("95th percentile of frame delay in the latest measurement.", _SERVICE),
    "users_over_budget": ("Users whose p95 exceeded the budget in that measurement.", _SERVICE),
    "on_time_ratio": ("Share of that measurement's frames that were back within budget.", _SERVICE),
    "satisfied_users_ratio": ("Share of served users with over 99% of frames on time.", _SERVICE),
    "trusted": ("1 if the latest measurement is trusted, else 0.", ()),
    "fidelity_error_ratio": ("95th percentile of frames' error against the replay.", ()),
    "fidelity_median_error_ratio": ("Median of frames' error against the replay.", ()),
    "machine_stalled_ratio": ("Share of the latest measurement in which a real CPU stalled.", ()),
    "program_declared_cycles_per_bit": ("The scenario's cycles_per_bit.", STAGE_LABELS),
    "program_declared_output_ratio": ("The scenario's output_ratio.", STAGE_LABELS),
    "program_cycles_per_bit": ("The cycles_per_bit found in the latest measurement.", STAGE_LABELS),
    "program_output_ratio": ("The output_ratio found in the latest measurement.", STAGE_LABELS),
    "program_cpu_p50_seconds": ("Median of a frame's real CPU time in a program.", STAGE_LABELS),
    "program_cpu_p95_seconds": ("95th percentile of that real CPU time.", STAGE_LABELS),
}
_FOUND = (
    "program_cycles_per_bit",
    "program_output_ratio",
    "program_cpu_p50_seconds",
    "program_cpu_p95_seconds",
)


class CounterMetrics:
    """Every counter and histogram. They start at 0, or `rate()` would miss their first event."""

    def __init__(self, scenario: Scenario, registry: CollectorRegistry) -> None:
        def counter(name: str, help_text: str, labels: _Labels = ((), ())) -> Counter:
            names, known = labels
            metric = Counter(f"mecbed_{name}", help_text, names, registry=registry)
            for values in known:
                metric.labels(*values)
            return metric

        services, hops = scenario.services, Network(scenario).links
        service = ("service",), [(name,) for name in services]
        frame_outcome = ("service", "outcome"), list(product(services, ("on_time", "late", "lost")))
        link = ("source", "target", "kind"), [(*hop, hops[hop].kind) for hop in hops]
        node = ("node", "tier"), [(name, n.tier) for name, n in scenario.nodes.items()]

        self.frames = counter("frames", "Measured frames.", frame_outcome)
        self.link_bytes = counter("link_bytes", "Bytes that the kernel sent on a link.", link)
        self.cpu = counter("node_cpu_seconds", "Emulated core time that VNFs used.", node)
        self.throttled = counter("node_throttled_seconds", "Time stopped by a CPU quota.", node)
        self.deaths = counter("vnf_deaths", "VNF processes that died.", node)
        self.handovers = counter("handovers", "Changes of a user's gNB.", service)
        self.migrations = counter("migrations", "Users' stages that changed node.", service)
        self.state_bytes = counter("migrated_bytes", "Migrated state that arrived.", service)
        self.states_lost = counter("lost_states", "Migrations that lost their state.", service)
        self.retries = counter("retries", "Untrusted measurements that were thrown away.")
        self.interruption = Histogram(
            "mecbed_interruption_seconds",
            "From freezing a migrating stage to resuming it.",
            ("service",),
            registry=registry,
            buckets=interruption_buckets(),
        )
        self.cut_off = counter(
            "cut_off_users", "Hit by a failure and not back in its slot.", service
        )
        self.outage = Histogram(
            "mecbed_outage_seconds",
            "How long a failure held up the frames of a user who came back.",
            ("service",),
            registry=registry,
            buckets=interruption_buckets(),
        )
        self.untrusted_interruptions = counter(
            "untrusted_interruptions", "Interruptions that did not match the replay.", service
        )
        self.untrusted_outages = counter(
            "untrusted_outages", "Outages that did not match the replay.", service
        )
        self.delay = Histogram(
            "mecbed_delay_seconds",
            "Round trips of measured frames.",
            ("service", "gnb"),
            registry=registry,
            buckets=delay_buckets(scenario),
        )
        for name in services:
            self.interruption.labels(name)
            self.outage.labels(name)
        gnbs = [name for name, n in scenario.nodes.items() if n.tier == "edge"]
        if len(services) * len(gnbs) <= _MAX_IDLE_HISTOGRAMS:
            for pair in product(services, gnbs):
                self.delay.labels(*pair)


def delay_buckets(scenario: Scenario) -> list[float]:
    """Bounds for frame delays. Each budget is one of them.

    They are close from the smallest air delay to twice the largest budget, and wide above that.
    """
    budgets_s = {service.budget_ms / 1000 for service in scenario.services.values()}
    low_s = max(2 * scenario.radio.tti_ms / 1000, _SHORTEST_S)
    high_s = min(max(2 * max(budgets_s), 10 * low_s), _LONGEST_S)
    overload_s = {high_s * factor for factor in (2, 4, 8)}
    return sorted(_geometric(low_s, high_s, _DELAY_STEPS) | budgets_s | overload_s)


def interruption_buckets() -> list[float]:
    return sorted(_geometric(_SHORTEST_S, _LONGEST_S, 10))


def _geometric(low: float, high: float, per_decade: int) -> set[float]:
    first, last = math.floor(math.log10(low) * per_decade), math.ceil(math.log10(high) * per_decade)
    return {float(f"{10 ** (step / per_decade):.4g}") for step in range(first, last + 1)}


class Gauges(Collector):
    """A collector whose gauges exist only while they have a value.

    The client library's gauges start at 0, which would read as "no error" or "untrusted".
    """

    def __init__(self) -> None:
        self._series: dict[str, Series] = {name: {} for name in _GAUGES}

    def replace(self, **gauges: Series | float | None) -> None:
        """Replace all series of these gauges. A scrape sees the whole change or none of it."""
        if unknown := gauges.keys() - _GAUGES.keys():
            raise KeyError(unknown)
        self._series = self._series | {
            name: value if isinstance(value, Mapping) else {(): value}
            for name, value in gauges.items()
        }

    def retain(self, labels: set[tuple[str, ...]], *names: str) -> None:
        """Of the gauges in `names`, keep only the series that have one of these `labels`."""
        self._series = self._series | {
            name: {key: value for key, value in self._series[name].items() if key in labels}
            for name in names
        }

    def collect(self) -> Iterator[GaugeMetricFamily]:
        for name, series in self._series.items():
            help_text, labels = _GAUGES[name]
            family = GaugeMetricFamily(f"mecbed_{name}", help_text, labels=labels)
            for key, value in series.items():
                if value is not None:
                    family.add_metric(key, value)
            yield family


class ProgramMetrics:
    """Declared values exist from the start, and found ones after a measurement."""

    def __init__(self, scenario: Scenario, registry: CollectorRegistry, gauges: Gauges) -> None:
        def counter(name: str, help_text: str) -> Counter:
            metric = Counter(f"mecbed_program_{name}", help_text, STAGE_LABELS, registry=registry)
            for labels in self._stages:
                metric.labels(*labels)
            return metric

        self._gauges = gauges
        self._stages = {
            _labels(name, index, stage.name): stage
            for name, service in scenario.services.items()
            for index, stage in enumerate(service.chain)
            if stage.program
        }
        self._frames = counter("frames", "Counted frames that a program handled.")
        self._errors = counter("errors", "A server's answers with a status of 300 to 499.")
        gauges.replace(
            program_declared_cycles_per_bit={k: s.cycles_per_bit for k, s in self._stages.items()},
            program_declared_output_ratio={k: s.output_ratio for k, s in self._stages.items()},
        )

    def retain(self, services: Collection[str]) -> None:
        """Keeps the found values of only these services."""
        self._gauges.retain({labels for labels in self._stages if labels[0] in services}, *_FOUND)

    def measured(self, records: Sequence[ProgramRecord]) -> None:
        found = {_labels(r.service, r.stage, r.name): r for r in records}
        for labels, record in found.items():
            self._frames.labels(*labels).inc(record.frames)
            self._errors.labels(*labels).inc(record.errors)
        self._gauges.replace(
            program_cycles_per_bit={k: r.cycles_per_bit for k, r in found.items()},
            program_output_ratio={k: r.output_ratio for k, r in found.items()},
            program_cpu_p50_seconds={k: r.cpu_ms_p50 / 1000 for k, r in found.items()},
            program_cpu_p95_seconds={k: r.cpu_ms_p95 / 1000 for k, r in found.items()},
        )


def _labels(service: str, stage: int, name: str) -> tuple[str, ...]:
    return service, str(stage), name
