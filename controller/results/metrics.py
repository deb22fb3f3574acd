"""The one table of metrics. CSV files, summaries and figures follow from its rows.

What is undefined has no value: the use of a tier without cores, the age at a move when nobody
moved, or any measurement of an untrusted slot. An untrusted interruption is in no mean.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Any, Literal, NamedTuple, get_args

from controller.placement.slots import SlotOutcome
from controller.results.records import InstanceRecord, ServiceRecord, SlotRecord
from controller.results.verdict import (
    Source,
    count_untrusted,
    interruptions,
    service_delays,
    users_over_budget,
)
from topologies.scenario.schema import Scenario, Tier


class MetricKey(NamedTuple):
    """A metric, and the part of the network that it is about.

    `group` is a tier, a kind of link or a service, or empty for the whole network.
    """

    metric: str
    group: str = ""
    instance_cores: int | None = None


class Weighted(NamedTuple):
    """A value, and its slot's share in the mean of a run."""

    value: float | None
    weight: int = 1


@dataclass(frozen=True)
class SlotFacts:
    """What metrics are computed from."""

    slot: SlotRecord
    scenario: Scenario
    checked: bool
    """Whether its run's interruptions were checked against the simulator."""
    can_prove: bool = True
    """False under the simulated delay model."""
    outcome: SlotOutcome | None = None
    """Comparisons have it. A metric with a `column` must do without."""
    sizes: Sequence[int] = ()
    """Of the instances in all runs, so that a size that only other runs use counts as 0 here."""

    @property
    def evaluated(self) -> SlotOutcome:
        assert self.outcome
        return self.outcome

    @cached_property
    def tiers(self) -> list[str]:
        return server_tiers(self.scenario)

    @cached_property
    def formulas_ms(self) -> dict[str, list[float]]:
        """The served users' delays, by service."""
        delays_ms = defaultdict(list)
        for user in self.slot.users:
            delays_ms[user.service].append(user.model_ms)
        return dict(delays_ms)

    def counts(self, source: Source) -> bool:
        """Whether it has such delays, and they can be trusted."""
        emulation = self.slot.emulation
        return bool(
            emulation and emulation.trusted if source == "measured" else self.slot.simulation
        )

    def services(self, source: Source) -> Mapping[str, ServiceRecord]:
        return service_delays(self.slot, source) if self.counts(source) else {}

    def is_in(self, node: str, tier: str) -> bool:
        return not tier or self.scenario.nodes[node].tier == tier

    def instances(self, tier: str) -> list[InstanceRecord]:
        return [each for each in self.slot.instances if self.is_in(each.node, tier)]


class Plot(NamedTuple):
    """A metric's panels in a figure: one for each tier or kind of link, if it has those."""

    figure: str
    title: str = ""
    kind: Literal["line", "logarithmic", "bar", "sizes"] = "line"
    empty: str = "No users"
    """Written in a panel without values. With no text, such a panel is left out."""


@dataclass(frozen=True)
class Metric:
    """A row of the table. It is in a comparison's CSV files, and wherever else it says."""

    unit: str
    value: Callable[..., float | Weighted | None]
    """Of a slot's `SlotFacts`, and of a group's name if the metric has `groups`."""
    groups: Literal["", "tier", "tier and size", "link", "link or all", "service"] | Source = ""
    """Tiers come with the whole network. A source stands for the services with such delays."""
    over_slots: Literal["mean", "sum", "max"] = "mean"
    label: str = ""
    """For an axis."""
    plot: Plot | None = None
    summary: tuple[str, str] | None = None
    """The table of the printed summary that shows it, and its heading there."""
    column: str | None = None
    """Its name in slots.csv, which has its value for the whole network."""

    def values(self, facts: SlotFacts) -> Iterator[tuple[tuple[Any, ...], float, int]]:
        """Each group that has one, with its value and weight."""
        for group in self._groups(facts):
            found = self.value(facts, *group)
            weighted = found if isinstance(found, Weighted) else Weighted(found)
            if weighted.value is not None and weighted.weight:
                yield group, weighted.value, weighted.weight

    def cell(self, facts: SlotFacts) -> float | None:
        found = self.value(facts, *[""] * bool(self.groups))
        return found.value if isinstance(found, Weighted) else found

    def _groups(self, facts: SlotFacts) -> Iterable[tuple[Any, ...]]:
        match self.groups:
            case "":
                return [()]
            case "tier":
                return zip(("", *facts.tiers))
            case "tier and size":
                return [(tier, size) for tier in ("", *facts.tiers) for size in facts.sizes]
            case "link" | "link or all":
                kinds = dict.fromkeys(link.kind for link in facts.evaluated.network.links.values())
                return zip([""] * (self.groups != "link") + list(kinds))
            case "service":
                return zip(facts.formulas_ms)
            case source:
                return zip(facts.services(source))


def server_tiers(*scenarios: Scenario) -> list[str]:
    """The tiers that have cores, from the edge to the cloud."""
    present = {node.tier for each in scenarios for node in each.nodes.values() if node.cores}
    return [tier for tier in get_args(Tier) if tier in present]


def _mean(values: Iterable[float | None]) -> Weighted:
    known = [value for value in values if value is not None]
    return Weighted(fmean(known) if known else None, len(known))


def _share(part: int, whole: int) -> Weighted:
    return Weighted(part / whole if whole else None, whole)


def _cores(facts: SlotFacts, tier: str) -> int:
    return sum(instance.cores for instance in facts.instances(tier))


def _cpu_utilization(facts: SlotFacts, tier: str) -> float | None:
    cores = facts.evaluated.network.cores
    capacity = sum(count for node, count in cores.items() if facts.is_in(node, tier))
    return _cores(facts, tier) / capacity if capacity else None


def _vnf_utilization(facts: SlotFacts, tier: str) -> Weighted:
    users = Counter(id_ for user in facts.slot.users for id_ in user.instances)
    services, instances = facts.scenario.services, facts.instances(tier)
    return _mean(users[i.id] / (i.cores * services[i.service].users_per_core) for i in instances)


def _link_mbps(facts: SlotFacts, kind: str) -> float:
    if not kind:
        return facts.slot.link_mbps
    links, loads_mbps = facts.evaluated.network.links, facts.evaluated.evaluation.link_load_mbps
    return sum(loads_mbps.get(hop, 0.0) for hop, link in links.items() if link.kind == kind)


def _link_utilization(facts: SlotFacts, kind: str) -> float:
    links = facts.evaluated.network.links.values()
    return _link_mbps(facts, kind) / sum(link.rate_mbps for link in links if link.kind == kind)


def _moved_users(facts: SlotFacts, tier: str) -> int:
    if not tier:
        return facts.slot.moved_users
    return len({m.user for m in facts.evaluated.evaluation.moves if facts.is_in(m.source, tier)})


def _age_at_move(facts: SlotFacts) -> Weighted:
    moved = {move.user for move in facts.evaluated.evaluation.moves}
    return _mean(user.age for user in facts.slot.users if user.id in moved)


def _proof(value: Callable[[SlotRecord], float | None]) -> Callable[[SlotFacts], float | None]:
    return lambda facts: value(facts.slot) if facts.can_prove else None


def _interruption_ms(facts: SlotFacts, source: Source) -> Weighted | None:
    record = facts.slot.emulation if source == "measured" else facts.slot.simulation
    if not (record and facts.counts(source)):
        return None
    return _mean(
        m.interruption_ms for m in record.migrations if getattr(m, "trusted", None) is not False
    )


def _untrusted_interruptions(facts: SlotFacts) -> int | None:
    is_checked = facts.checked and facts.slot.emulation
    return count_untrusted(interruptions(facts.slot)) if is_checked else None


def _delay_metrics(source: Source) -> dict[str, Metric]:
    """Those that a simulation and a measurement share."""
    word, is_measured = source.capitalize(), source == "measured"
    delays, tails = f"{source} delays", "measured tails" if is_measured else "simulated delays"

    def of_service(
        unit: str, key: str, label: str = "", summary: tuple[str, str] | None = None
    ) -> tuple[str, Metric]:
        def value(facts: SlotFacts, service: str) -> Weighted:
            record, users = facts.services(source)[service], facts.formulas_ms.get(service, ())
            weights = {"on_time": record.frames, "satisfied_share": len(users)}
            return Weighted(getattr(record, key), weights.get(key, 1))

        name = f"{source}_{key.removeprefix(f'{source}_')}"
        return name, Metric(unit, value, source, label=label, summary=summary)

    def over_budget(facts: SlotFacts) -> int | None:
        late = users_over_budget(facts.slot, facts.scenario, source)
        return len(late) if facts.counts(source) else None

    p95_summary = (delays, "measured p95") if is_measured else None
    prefix = "" if is_measured else "simulated_"
    rows = (
        of_service("ms", "p50_ms", f"{word} median (ms)", (delays, f"{source} p50")),
        of_service("ms", "p95_ms", f"{word} p95 (ms)", p95_summary),
        of_service("ms", "mean_ms"),
        of_service("ms", "p99_ms", f"{word} p99 (ms)", (tails, f"{source} p99")),
        of_service("ratio", "on_time", f"On time, {source} (%)", (tails, "on time %")),
        of_service("ratio", "satisfied_share", f"Satisfied, {source} (%)", (tails, "satisfied %")),
        of_service("ratio", f"{source}_over_formula"),
    )
    return {
        **dict(rows),
        f"{prefix}over_budget_users": Metric(
            "users", over_budget, over_slots="sum", summary=(source, "users over budget")
        ),
        f"{prefix}interruption_ms": Metric(
            "ms",
            lambda facts: _interruption_ms(facts, source),
            label="Mean interruption (ms)",
            summary=(source, "interruption ms"),
        ),
    }


_UNUSED = "No instances"

# fmt: off
METRICS = {
    "admission": Metric(
        "ratio", lambda f: _share(len(f.slot.users), len(f.slot.users) + len(f.slot.rejected)),
        label="Users served (%)", plot=Plot("admission", "served"),
        summary=("placement", "served %"),
    ),
    "served_users": Metric("users", lambda f: len(f.slot.users), column="served"),
    "rejected_users": Metric(
        "users", lambda f: len(f.slot.rejected),
        label="Users rejected", plot=Plot("admission", "rejected"), column="rejected",
    ),
    "cost": Metric(
        "cost", lambda f: f.slot.cost, label="Cost per slot (price units)", plot=Plot("cost"),
        summary=("placement", "cost/slot"), column="cost",
    ),
    "cores": Metric("cores", _cores, "tier", column="cores"),
    "cpu_utilization": Metric(
        "ratio", _cpu_utilization, "tier",
        label="CPU utilization (%)", plot=Plot("cpu_utilization", empty=_UNUSED),
    ),
    "vnf_utilization": Metric(
        "ratio", _vnf_utilization, "tier",
        label="VNF utilization (%)", plot=Plot("vnf_utilization", empty=_UNUSED),
    ),
    "instances": Metric(
        "instances", lambda f, tier: len(f.instances(tier)), "tier",
        label="VNF instances", plot=Plot("instances", empty=_UNUSED), column="instances",
    ),
    "instances_of_size": Metric(
        "instances", lambda f, tier, cores: sum(i.cores == cores for i in f.instances(tier)),
        "tier and size",
        label="Instances in the last slot", plot=Plot("instance_sizes", "", "sizes", _UNUSED),
    ),
    "link_mbps": Metric(
        "Mbit/s", _link_mbps, "link or all",
        summary=("placement", "link Mbit/s"), column="link_mbps",
    ),
    "link_utilization": Metric(
        "ratio", _link_utilization, "link",
        label="Link utilization (%)", plot=Plot("link_utilization"),
    ),
    "moved_users": Metric(
        "users", _moved_users, "tier", "sum",
        label="Moved users, cumulative", plot=Plot("moved_users", "from the "),
        summary=("placement", "moved users"), column="moved_users",
    ),
    "state_mbit": Metric(
        "Mbit", lambda f: f.slot.state_mbit, over_slots="sum",
        label="State, cumulative (Mbit)", plot=Plot("state_and_age", "state moved"),
        summary=("solving", "state Mbit"), column="state_mbit",
    ),
    "age_at_move": Metric(
        "slots", _age_at_move, label="Mean age (slots)",
        plot=Plot("state_and_age", "age at a move", "bar", "Nobody moved"),
    ),
    "handovers": Metric(
        "handovers",
        lambda f: len(f.outcome.evaluation.handovers) if f.outcome else f.slot.handovers,
        over_slots="sum", column="handovers",
    ),
    "model_ms": Metric(
        "ms", lambda f, name: _mean(f.formulas_ms[name]), "service", label="Formula, mean (ms)"
    ),
    "solve_s": Metric(
        "s", lambda f: f.slot.solve_s,
        label="Time per slot (s)", plot=Plot("solve_time", "solve time", "logarithmic"),
        summary=("solving", "solve s/slot"), column="solve_s",
    ),
    "optimal": Metric(
        "ratio", _proof(lambda slot: int(slot.status == "optimal")),
        summary=("solving", "optimal %"),
    ),
    "gap_known": Metric("ratio", _proof(lambda slot: int(slot.gap is not None))),
    "gap": Metric(
        "ratio", _proof(lambda slot: slot.gap), label="Gap (%)",
        plot=Plot("solve_time", "proven gap", empty=""), summary=("solving", "gap %"), column="gap",
    ),
    "worst_gap": Metric("ratio", _proof(lambda slot: slot.gap), over_slots="max"),
    "trusted": Metric(
        "ratio", lambda f: int(f.slot.emulation.trusted) if f.slot.emulation else None,
        summary=("measured", "trusted slots %"),
    ),
    # The formula over just the slots that are measured, so that the two can stand side by side.
    "trusted_model_ms": Metric(
        "ms", lambda f, name: _mean(f.formulas_ms.get(name, ())).value, "measured",
        label="Formula, mean (ms)", summary=("measured delays", "formula ms"),
    ),
    **_delay_metrics("measured"),
    "measured_loss": Metric(
        "ratio", lambda f, name: _share((s := f.services("measured")[name]).lost, s.frames),
        "measured", summary=("measured delays", "loss %"),
    ),
    "untrusted_interruptions": Metric(
        "interruptions", _untrusted_interruptions,
        over_slots="sum", column="untrusted_interruptions",
    ),
    **_delay_metrics("simulated"),
}
# fmt: on
