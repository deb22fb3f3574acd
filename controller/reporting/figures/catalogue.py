"""Which figures a comparison has, and what each panel shows. Nothing here draws."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from controller.comparison.analysis.metrics import Key
from controller.comparison.analysis.summary import Comparison
from controller.comparison.analysis.tidy_data import server_tiers

FORMATS = ("png", "pdf")
TITLES = {
    "cpu_utilization": "CPU utilization per tier",
    "vnf_utilization": "VNF utilization per tier",
    "instances": "VNF instances per tier",
    "instance_sizes": "Instance sizes per tier in the last slot",
    "moved_users": "Moved users, by the tier they left",
    "state_and_age": "State moved, and age at a move",
    "link_utilization": "Fronthaul and backhaul utilization",
    "solve_time": "Solve time and proven gap",
    "cost": "Cost",
    "admission": "Admission",
    "measured_delay": "Measured delay per service",
    "interruption": "Measured interruption at a move",
}
FIGURE_FILES = tuple(f"figures/{name}.{form}" for name in TITLES for form in FORMATS)


@dataclass(frozen=True)
class Panel:
    """`empty` is written in the panel when no algorithm has a value."""

    title: str
    label: str
    key: Key
    empty: str = "No users"


@dataclass(frozen=True)
class Lines(Panel):
    """A line per algorithm, over users or slots."""

    cumulative: bool = False
    logarithmic: bool = False
    budget_ms: float | None = None


@dataclass(frozen=True)
class Bars(Panel):
    """A bar per algorithm, for the whole run."""


@dataclass(frozen=True)
class Sizes(Panel):
    """A bar per algorithm and instance size, for the last slot."""


@dataclass(frozen=True)
class Chart:
    name: str
    panels: tuple[Panel, ...]
    columns: int = 3
    notes: tuple[str, ...] = ()


def charts(comparison: Comparison) -> list[Chart]:
    """A tier, a kind of link or a measurement that is absent has no panel."""
    return [chart for chart in (*_planned(comparison), *_measured(comparison)) if chart.panels]


def _planned(comparison: Comparison) -> Iterator[Chart]:
    def per_tier(panel: Panel) -> tuple[Panel, ...]:
        return tuple(
            replace(panel, title=panel.title + tier, key=Key(panel.key.metric, tier))
            for tier in server_tiers(comparison.scenario)
        )

    unused = "No instances"
    for metric, label in {
        "cpu_utilization": "CPU utilization (%)",
        "vnf_utilization": "VNF utilization (%)",
        "instances": "VNF instances",
    }.items():
        yield Chart(metric, per_tier(Lines("", label, Key(metric), unused)))
    sizes = Sizes("", "Instances in the last slot", Key("instances_of_size"), unused)
    yield Chart("instance_sizes", per_tier(sizes))
    moved = Lines("from the ", "Moved users, cumulative", Key("moved_users"), cumulative=True)
    yield Chart("moved_users", per_tier(moved))
    state = Lines("state moved", "State, cumulative (Mbit)", Key("state_mbit"), cumulative=True)
    age = Bars("age at a move", "Mean age (slots)", Key("age_at_move"), "Nobody moved")
    yield Chart("state_and_age", (state, age))
    kinds = [key for key in comparison.keys if key.metric == "link_utilization"]
    kinds.sort(key=lambda key: key.group != "fronthaul")
    yield Chart("link_utilization", tuple(Lines(k.group, "Link utilization (%)", k) for k in kinds))
    solving = [Lines("solve time", "Time per slot (s)", Key("solve_s"), logarithmic=True)]
    if Key("gap") in comparison.keys:
        solving.append(Lines("proven gap", "Gap (%)", Key("gap")))
    yield Chart("solve_time", tuple(solving))
    yield Chart("cost", (Lines("", "Cost per slot (price units)", Key("cost")),))
    served = Lines("served", "Users served (%)", Key("admission"))
    yield Chart("admission", (served, Lines("rejected", "Users rejected", Key("rejected_users"))))


def _measured(comparison: Comparison) -> Iterator[Chart]:
    if Key("trusted") not in comparison.keys:
        return
    notes = tuple(comparison.measurement_caveats())
    services = {
        name: service
        for name, service in comparison.scenario.services.items()
        if Key("model_ms", name) in comparison.keys
    }
    delays = tuple(
        Lines(
            name,
            f"{label} (ms)",
            Key(metric, name),
            "No trusted measurement",
            budget_ms=service.budget_ms,
        )
        for name, service in services.items()
        for metric, label in {
            "measured_p50_ms": "Measured median",
            "measured_p95_ms": "Measured p95",
            "trusted_model_ms": "Formula, mean",
        }.items()
    )
    yield Chart("measured_delay", delays, notes=notes)
    key, empty = Key("interruption_ms"), "No move in a trusted slot"
    over_time = Lines("slot by slot", "Mean interruption (ms)", key, empty)
    overall = Bars("whole run", "Mean interruption (ms)", key, empty)
    yield Chart("interruption", (over_time, overall), notes=notes)
