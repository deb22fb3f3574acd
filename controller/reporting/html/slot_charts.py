"""A run's charts over the slots, as data for charts.js."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Literal

from controller.results.reading import saved_outcomes
from controller.results.records import Result, SlotRecord
from controller.results.verdict import SOURCES, service_delays, user_delays

_Values = list[float | None]
_Style = Literal[
    "model", "model-minor", "simulated", "simulated-minor", "measured", "measured-minor"
]
_MINOR: dict[str, _Style] = {"simulated": "simulated-minor", "measured": "measured-minor"}


@dataclass(frozen=True)
class SlotSeries:
    """A value per slot. `style` says where the values come from: `model` is the plan."""

    name: str
    style: _Style
    values: _Values


@dataclass(frozen=True)
class SlotChart:
    """A line chart over the slots. `limit` is a labelled level, such as the budget."""

    title: str
    unit: str
    series: list[SlotSeries]
    limit: tuple[str, float] | None = None


def run_charts(result: Result, *, valid: bool) -> dict[str, list[SlotChart]]:
    """The charts of each section of the page. `valid` says that the plans pass the checker.

    Series without any value are left out, and so are charts without any series.
    """
    sections = {
        "delay": _delays(result),
        "shares": _shares(result),
        "links": _links(result, valid),
        "cpu": _cores(result),
        "fidelity": _fidelity(result),
    }
    return {name: list(_without_empty(charts)) for name, charts in sections.items()}


def _without_empty(charts: Iterable[SlotChart]) -> Iterator[SlotChart]:
    for chart in charts:
        if series := [s for s in chart.series if any(value is not None for value in s.values)]:
            yield SlotChart(chart.title, chart.unit, series, chart.limit)


def _per_slot(
    combine: Callable[[list[float]], float], slots: Iterable[Iterable[float | None]]
) -> _Values:
    """Each slot's known values combined into one, or None if it has none."""
    known = ([value for value in slot if value is not None] for slot in slots)
    return [combine(values) if values else None for values in known]


def _delays(result: Result) -> Iterator[SlotChart]:
    for name, service in result.scenario.services.items():
        users = [[user for user in slot.users if user.service == name] for slot in result.slots]
        formula = _per_slot(max, ([user.model_ms for user in slot] for slot in users))
        series = [SlotSeries("formula, worst user", "model", formula)]
        corrected = [
            s.correction.budgets_ms.get(name) if s.correction else None for s in result.slots
        ]
        series.append(SlotSeries("corrected budget", "model-minor", corrected))
        for source in SOURCES:
            delays = [[d for user in slot if (d := user_delays(user, source))] for slot in users]
            p95 = _per_slot(max, ([d.p95_ms for d in slot] for slot in delays))
            p50 = _per_slot(median, ([d.p50_ms for d in slot] for slot in delays))
            series.append(SlotSeries(f"{source} p95, worst user", source, p95))
            series.append(SlotSeries(f"{source} p50, median user", _MINOR[source], p50))
        yield SlotChart(name, "ms", series, ("budget", service.budget_ms))


def _shares(result: Result) -> Iterator[SlotChart]:
    for name in result.scenario.services:
        series = []
        for source in SOURCES:
            pooled = [service_delays(slot, source).get(name) for slot in result.slots]
            satisfied = [_percent(p.satisfied_share) if p else None for p in pooled]
            on_time = [_percent(p.on_time) if p else None for p in pooled]
            series.append(SlotSeries(f"{source}, users satisfied", source, satisfied))
            series.append(SlotSeries(f"{source}, frames on time", _MINOR[source], on_time))
        yield SlotChart(name, "%", series)


def _percent(ratio: float | None) -> float | None:
    return None if ratio is None else 100 * ratio


def _links(result: Result, valid: bool) -> Iterator[SlotChart]:
    uses: Sequence[Mapping[tuple[str, str], float]] = [
        {(use.source, use.target): use.utilization for use in slot.emulation.links}
        if slot.emulation
        else {}
        for slot in result.slots
    ]
    measured = any(uses)
    if not measured and valid:  # a broken plan has no loads
        uses = [
            {
                hop: outcome.evaluation.link_load_mbps.get(hop, 0) / link.rate_mbps
                for hop, link in outcome.network.links.items()
            }
            for outcome in saved_outcomes(result)
        ]
    for kind in "fronthaul", "backhaul":
        ends = [link.ends for link in result.scenario.links if link.kind == kind]
        hops = [*ends, *((b, a) for a, b in ends)]
        percents = [[100 * slot[hop] for hop in hops if hop in slot] for slot in uses]
        busiest, mean = _per_slot(max, percents), _per_slot(fmean, percents)
        word = "measured" if measured else "planned"
        series = [
            SlotSeries(f"{word}, busiest direction", "measured" if measured else "model", busiest),
            SlotSeries(f"{word}, mean", "measured-minor" if measured else "model-minor", mean),
        ]
        yield SlotChart(kind, "%", series)


def _cores(result: Result) -> Iterator[SlotChart]:
    def busy(slot: SlotRecord, names: set[str]) -> float | None:
        if not (slot.emulation and slot.emulation.nodes):
            return None
        return sum(use.busy_cores for name, use in slot.emulation.nodes.items() if name in names)

    nodes = result.scenario.nodes
    for tier in "edge", "core", "cloud":
        names = {name for name, node in nodes.items() if node.tier == tier}
        if installed := sum(nodes[name].cores for name in names):
            allocated: _Values = [
                sum(i.cores for i in slot.instances if i.node in names) for slot in result.slots
            ]
            series = [
                SlotSeries("allocated", "model", allocated),
                SlotSeries(
                    "measured busy", "measured", [busy(slot, names) for slot in result.slots]
                ),
            ]
            yield SlotChart(tier, "cores", series, ("installed", installed))


def _fidelity(result: Result) -> Iterator[SlotChart]:
    runs = [slot.emulation for slot in result.slots]
    errors = [
        SlotSeries("p95", "measured", [_percent(e.p95_error) if e else None for e in runs]),
        SlotSeries(
            "median", "measured-minor", [_percent(e.median_error) if e else None for e in runs]
        ),
    ]
    yield SlotChart("error against the replay", "%", errors)
    dilations = SlotSeries("dilation", "model", [e.dilation if e else None for e in runs])
    yield SlotChart("time dilation", "times slower", [dilations])
