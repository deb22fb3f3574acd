"""What is compared: each metric's unit, and how a run's slots become one value."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


class Key(NamedTuple):
    """`group` is a tier, a kind of link or a service, or empty for the whole network."""

    metric: str
    group: str = ""
    instance_cores: int | None = None


@dataclass(frozen=True)
class Metric:
    unit: str
    over_slots: Literal["mean", "sum", "max"] = "mean"


METRICS = {
    "admission": Metric("ratio"),
    "served_users": Metric("users"),
    "rejected_users": Metric("users"),
    "cost": Metric("cost"),
    "cores": Metric("cores"),
    "cpu_utilization": Metric("ratio"),
    "vnf_utilization": Metric("ratio"),
    "instances": Metric("instances"),
    "instances_of_size": Metric("instances"),
    "moved_users": Metric("users", "sum"),
    "state_mbit": Metric("Mbit", "sum"),
    "age_at_move": Metric("slots"),
    "handovers": Metric("handovers", "sum"),
    "link_mbps": Metric("Mbit/s"),
    "link_utilization": Metric("ratio"),
    "model_ms": Metric("ms"),
    "solve_s": Metric("s"),
    "optimal": Metric("ratio"),
    "gap_known": Metric("ratio"),
    "gap": Metric("ratio"),
    "worst_gap": Metric("ratio", "max"),
    "trusted": Metric("ratio"),
    "trusted_model_ms": Metric("ms"),
    "measured_p50_ms": Metric("ms"),
    "measured_p95_ms": Metric("ms"),
    "measured_over_formula": Metric("ratio"),
    "measured_loss": Metric("ratio"),
    "over_budget_users": Metric("users", "sum"),
    "interruption_ms": Metric("ms"),
}
