"""Which figures a comparison has, and what each panel shows. Nothing here draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from controller.comparison.analysis.summary import Comparison
from controller.comparison.jobs import Values
from controller.results.metrics import METRICS, MetricKey
from controller.results.verdict import Source

FORMATS = ("png", "pdf")
CAPTIONS = {
    "cpu_utilization": "Allocated cores over each tier's cores",
    "vnf_utilization": "How full the instances are",
    "instances": "VNF instances per tier",
    "instance_sizes": "Instances by their cores, in the last slot",
    "moved_users": "Moved users, by the tier they left",
    "state_and_age": "State moved, and users' age at a move",
    "link_utilization": "Planned link use",
    "solve_time": "Solve time",
    "cost": "Cost per slot",
    "cost_and_moves": "Cost, moved users and users served against the varied value",
    "cost_against_on_time": "Cost against frames on time and users served, per delay model",
    "admission": "Users served and rejected",
    "measured_delay": "Measured delay against formula and budget, in trusted slots",
    "interruption": "Measured interruption at a move, in trusted slots",
    "measured_tails": "Measured p99, frames on time and satisfied users, in trusted slots",
    "simulated_delay": "Simulated delay against formula and budget",
    "simulated_tails": "Simulated p99, frames on time and satisfied users",
}
_MAX_SWEEP_PANELS = 36
_COST_LABEL, _SERVED_LABEL = METRICS["cost"].label, METRICS["admission"].label


def figure_names() -> list[str]:
    return list(dict.fromkeys([*CAPTIONS, *(m.plot.figure for m in METRICS.values() if m.plot)]))


FIGURE_FILES = tuple(f"figures/{name}.{form}" for name in figure_names() for form in FORMATS)


@dataclass(frozen=True)
class Panel:
    """One plot of a figure. `empty` is written in it when no series has a value."""

    title: str
    label: str
    key: MetricKey
    empty: str = "No users"
    where: Values = field(default=(), kw_only=True)
    """Only the series with these varied values are drawn."""


@dataclass(frozen=True)
class LinePanel(Panel):
    """A line per series, over users or slots."""

    cumulative: bool = False
    logarithmic: bool = False
    budget_ms: float | None = None


@dataclass(frozen=True)
class SweepPanel(LinePanel):
    """A line per algorithm and delay model, for whole runs, over the first varied path."""


@dataclass(frozen=True)
class BarPanel(Panel):
    """A bar per series, for the whole run."""


@dataclass(frozen=True)
class SizePanel(Panel):
    """A bar per series and instance size, for the last slot."""


@dataclass(frozen=True)
class TradeOffPanel(Panel):
    """A point per series, for the whole run. The x axis has the metric `share`."""

    share: str = ""
    share_label: str = ""


@dataclass(frozen=True)
class FigureSpec:
    """What one figure shows. `name` is the stem of its files."""

    name: str
    panels: tuple[Panel, ...]
    columns: int = 3
    notes: tuple[str, ...] = ()


def figure_specs(comparison: Comparison) -> list[FigureSpec]:
    """The figures of a comparison.

    A tier, a kind of link, a simulation or a measurement that is absent has no panel.
    """
    specs = (
        *_trade_off(comparison),
        *_planned(comparison),
        *_simulated(comparison),
        *_measured(comparison),
    )
    if comparison.varied:
        cost = LinePanel("cost", _COST_LABEL, MetricKey("cost"))
        served = LinePanel("admission", _SERVED_LABEL, MetricKey("admission"))
        moves = LinePanel("moves", "Moved users per run", MetricKey("moved_users"))
        specs = tuple(
            _swept(spec, comparison)
            for spec in (FigureSpec("cost_and_moves", (cost, moves, served)), *specs)
        )
    return [spec for spec in specs if spec.panels]


def _swept(spec: FigureSpec, comparison: Comparison) -> FigureSpec:
    """The figure over the first varied path, repeated for the values that are on no axis."""
    if any(isinstance(panel, TradeOffPanel) for panel in spec.panels):
        panels, on_axis = list(spec.panels), 0
    else:
        by_key = {p.key: _over_values(p) for p in spec.panels if not isinstance(p, SizePanel)}
        panels, on_axis = list(by_key.values()), 1
    if not panels:
        return replace(spec, panels=())
    rows = list(dict.fromkeys(job.variant.values[on_axis:] for job in comparison.runs))
    shown, notes = rows[: max(_MAX_SWEEP_PANELS // len(panels), 1)], spec.notes
    if len(shown) < len(rows):
        notes += (f"Only {len(shown)} of {len(rows)} combinations fit here; summary.csv has all.",)
    columns = spec.columns if len(panels) == 1 else min(spec.columns, len(panels))
    repeated = tuple(replace(panel, where=where) for where in shown for panel in panels)
    return FigureSpec(spec.name, repeated, columns, notes)


def _over_values(panel: Panel) -> SweepPanel:
    label = panel.label.replace(", cumulative", " per run")
    swept = SweepPanel(panel.title, label, panel.key, panel.empty)
    if isinstance(panel, LinePanel):
        return replace(swept, logarithmic=panel.logarithmic, budget_ms=panel.budget_ms)
    return swept


def _trade_off(comparison: Comparison) -> Iterator[FigureSpec]:
    shares = {
        f"{source}_on_time": (f"{source} frames", "Frames on time (%)")
        for source in ("simulated", "measured")
        if comparison.has(f"{source}_on_time")
    }
    if not shares or not any(model.is_simulated for model in comparison.delay_models):
        return
    panels = tuple(
        TradeOffPanel(title, _COST_LABEL, MetricKey("cost"), share=share, share_label=label)
        for share, (title, label) in (shares | {"admission": ("admission", _SERVED_LABEL)}).items()
    )
    notes = (
        "Frames are those of served users.",
        *comparison.simulation_caveats(),
        *comparison.measurement_caveats(),
    )
    yield FigureSpec("cost_against_on_time", panels, notes=notes)


def _planned(comparison: Comparison) -> Iterator[FigureSpec]:
    """The figures that the table of metrics names."""
    panels: dict[str, list[Panel]] = {name: [] for name in figure_names()}
    for name, metric in METRICS.items():
        if not (plot := metric.plot) or not (plot.empty or comparison.has(name)):
            continue
        groups = [key.group for key in comparison.keys if key.metric == name]
        if metric.groups.startswith("tier"):
            groups = comparison.tiers
        for group in (
            sorted(groups, key=lambda each: each != "fronthaul") if metric.groups else [""]
        ):
            shown = (
                plot.title + group,
                metric.label,
                MetricKey(name, group),
                plot.empty or "No users",
            )
            line = LinePanel(*shown, metric.over_slots == "sum", plot.kind == "logarithmic")
            others = {"bar": BarPanel(*shown), "sizes": SizePanel(*shown)}
            panels[plot.figure].append(others.get(plot.kind, line))
    return (FigureSpec(name, tuple(found)) for name, found in panels.items())


def _simulated(comparison: Comparison) -> Iterator[FigureSpec]:
    if not comparison.has("simulated_p50_ms"):
        return
    notes, empty = tuple(comparison.simulation_caveats()), "Not simulated"
    metrics = "simulated_p50_ms", "simulated_p95_ms", "model_ms"
    yield FigureSpec("simulated_delay", _per_service(comparison, metrics, empty), notes=notes)
    yield _tails(comparison, "simulated", empty, notes)


def _measured(comparison: Comparison) -> Iterator[FigureSpec]:
    if MetricKey("trusted") not in comparison.keys:
        return
    notes = tuple(comparison.measurement_caveats())
    metrics = "measured_p50_ms", "measured_p95_ms", "trusted_model_ms"
    empty = "No trusted measurement"
    yield FigureSpec("measured_delay", _per_service(comparison, metrics, empty), notes=notes)
    if comparison.has("measured_on_time"):
        yield _tails(comparison, "measured", empty, notes)
    key, left_out = MetricKey("interruption_ms"), comparison.interruption_caveats()
    empty = "No trusted interruption" if left_out else "No move in a trusted slot"
    over_time = LinePanel("slot by slot", METRICS[key.metric].label, key, empty)
    overall = BarPanel("whole run", METRICS[key.metric].label, key, empty)
    yield FigureSpec("interruption", (over_time, overall), notes=(*notes, *left_out))


def _tails(
    comparison: Comparison,
    source: Source,
    empty: str,
    notes: tuple[str, ...],
) -> FigureSpec:
    metrics = [f"{source}_{figure}" for figure in ("p99_ms", "on_time", "satisfied_share")]
    panels = _per_service(comparison, metrics, empty)
    return FigureSpec(f"{source}_tails", panels, notes=(*notes, *comparison.tail_caveats(source)))


def _per_service(comparison: Comparison, metrics: Sequence[str], empty: str) -> tuple[Panel, ...]:
    """A row for each service that has users, with a panel for each of the metrics."""
    return tuple(
        LinePanel(
            name,
            METRICS[metric].label,
            MetricKey(metric, name),
            empty,
            budget_ms=budget_ms if METRICS[metric].unit == "ms" else None,
        )
        for name, budget_ms in comparison.budgets_ms().items()
        for metric in metrics
    )
