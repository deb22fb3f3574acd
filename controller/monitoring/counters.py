"""The Prometheus counters and histograms."""

from collections.abc import Sequence
from itertools import product

from prometheus_client import CollectorRegistry, Counter, Histogram

from controller.monitoring.histogram_buckets import delay_buckets, interruption_buckets
from topologies.network import Network
from topologies.scenario.schema import Scenario

# Each has some 200 buckets, and writing them out takes CPU time from the emulation.
_MAX_IDLE_HISTOGRAMS = 32

_Labels = tuple[tuple[str, ...], Sequence[tuple[str, ...]]]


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
