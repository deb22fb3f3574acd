"""A slot's figures by service, as rows of text that the terminal and the HTML report both show."""

from collections import Counter, defaultdict

from controller.reporting.statement import format_optional, format_share
from controller.results.records import (
    MeasuredServiceRecord,
    ServiceRecord,
    SimulatedServiceRecord,
    SlotRecord,
)
from controller.results.verdict import service_delays, sources_of
from controller.settings import MIN_FRAMES_FOR_P99
from topologies.scenario.schema import Scenario

FEW_FRAMES_MARK = "*"
FEW_FRAMES_NOTE = f"{FEW_FRAMES_MARK} From fewer than {MIN_FRAMES_FOR_P99} frames."

_OF_SERVICE = ("service", "served", "rejected", "budget", "formula")
_OF_SOURCE = ("p50", "p95", "p99", "delay/formula", "on time", "satisfied", "loss")
COLUMNS = (*_OF_SERVICE, "source", *_OF_SOURCE)


def service_rows(slot: SlotRecord, scenario: Scenario) -> list[dict[str, str]]:
    """A row for each service and source, by `COLUMNS`. A service's own cells are in its first.

    `formula` is the highest among the service's users.
    """
    rejected = Counter(user.service for user in slot.rejected)
    formulas_ms = defaultdict(list)
    for user in slot.users:
        formulas_ms[user.service].append(user.model_ms)
    sources = sources_of(slot)
    rows = []
    for name, service in scenario.services.items():
        own = [name, str(len(formulas_ms[name])), str(rejected[name]), f"{service.budget_ms:g}"]
        own.append(format_optional(max(formulas_ms[name], default=None), ".2f"))
        of_sources = [
            [source, *_figures(pooled)]
            for source in sources
            if (pooled := service_delays(slot, source).get(name))
        ]
        for cells in of_sources or [["-"] * (len(COLUMNS) - len(own))]:
            rows.append(dict(zip(COLUMNS, own + cells, strict=True)))
            own = [""] * len(own)
    return rows


def _figures(pooled: ServiceRecord) -> list[str]:
    ratio = None
    if isinstance(pooled, MeasuredServiceRecord):
        ratio = pooled.measured_over_formula
    elif isinstance(pooled, SimulatedServiceRecord):
        ratio = pooled.simulated_over_formula
    few = pooled.p99_ms is not None and pooled.frames < MIN_FRAMES_FOR_P99
    return [
        format_optional(pooled.p50_ms, ".2f"),
        format_optional(pooled.p95_ms, ".2f"),
        format_optional(pooled.p99_ms, ".2f") + (FEW_FRAMES_MARK if few else ""),
        format_optional(ratio, ".2f"),
        format_share(pooled.on_time),
        format_share(pooled.satisfied_share),
        format_share(pooled.lost / pooled.frames if pooled.frames else None),
    ]
