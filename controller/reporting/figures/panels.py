"""Draws one panel of a figure. A missing value leaves a gap; it is never drawn as zero."""

import math
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from controller.comparison.analysis.confidence_intervals import Estimate
from controller.comparison.analysis.summary import Comparison
from controller.reporting.figures.catalogue import (
    BarPanel,
    LinePanel,
    Panel,
    SizePanel,
    SweepPanel,
    TradeOffPanel,
)
from controller.reporting.figures.curves import draw_curve
from controller.reporting.figures.style import SeriesStyle
from controller.reporting.figures.sweep import draw_sweep
from controller.reporting.figures.trade_off import draw_trade_off
from controller.results.metrics import METRICS

_HEADROOM = 1.06
_COUNTS = ("users", "instances")


def draw_panel(
    axes: Axes, panel: Panel, data: Comparison, styles: Mapping[str, SeriesStyle]
) -> list[Estimate]:
    """Draws `panel` on `axes`, and returns the values drawn."""
    styles = {
        name: style
        for name, style in styles.items()
        if set(panel.where) <= set(data.series[name].variant.values)
    }
    if isinstance(panel, SweepPanel):
        values = draw_sweep(axes, panel, data, styles)
    elif isinstance(panel, LinePanel):
        values = _lines(axes, panel, data, styles)
    elif isinstance(panel, SizePanel):
        values = _sizes(axes, panel, data, styles)
    elif isinstance(panel, TradeOffPanel):
        values = draw_trade_off(axes, panel, data, styles)
    elif isinstance(panel, BarPanel):
        values = _bars(axes, panel, data, styles)
    axes.set_ylabel(panel.label)
    if not values:
        axes.text(0.5, 0.5, panel.empty, transform=axes.transAxes, ha="center", color="0.35")
        axes.set_yticks([])
    elif isinstance(panel, LinePanel) and panel.logarithmic:
        _logarithmic_axis(axes, values)
    else:
        _linear_axis(axes, panel, values)
    return values


def _lines(
    axes: Axes, panel: LinePanel, data: Comparison, styles: Mapping[str, SeriesStyle]
) -> list[Estimate]:
    users = data.growing_users()
    xs = users or list(data.slots)
    drawn: list[Estimate] = []
    for order, (name, style) in enumerate(styles.items()):
        curve = data.curve(name, panel.key, cumulative=panel.cumulative)
        drawn += curve.values()
        draw_curve(axes, panel, xs, [curve.get(slot) for slot in data.slots], style, order)
    axes.set_xlabel("Users" if users else "Slot")
    margin = (xs[-1] - xs[0]) * 0.04 or 1
    axes.set_xlim(xs[0] - margin, xs[-1] + margin)
    if len(xs) <= 6:
        axes.set_xticks(xs)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return drawn


def _bars(
    axes: Axes, panel: BarPanel, data: Comparison, styles: Mapping[str, SeriesStyle]
) -> list[Estimate]:
    values = [data.overall(name, panel.key) for name in styles]
    for x, (value, style) in enumerate(zip(values, styles.values(), strict=True)):
        if value:
            _bar(axes, x, 0.6, value, style)
        elif any(values):
            axes.annotate("none", (x, 0), (0, 3), textcoords="offset points", ha="center")
    labels = [style.label for style in styles.values()]
    fits = max(map(len, labels)) * len(labels) <= 40
    axes.set_xticks(range(len(labels)) if fits else [], labels if fits else [])
    axes.set_xlim(-0.7, len(labels) - 0.3)
    axes.set_xlabel("Algorithm" if fits else "Algorithms, in the legend's order")
    return [value for value in values if value]


def _sizes(
    axes: Axes, panel: SizePanel, data: Comparison, styles: Mapping[str, SeriesStyle]
) -> list[Estimate]:
    keys = [key for key in data.keys if key._replace(instance_cores=None) == panel.key]
    width = min(0.8 / len(styles), 0.3)
    drawn = []
    for x, key in enumerate(keys):
        for order, (name, style) in enumerate(styles.items()):
            value = data.curve(name, key)[data.slots[-1]]
            if value.mean:
                _bar(axes, x + width * (order + 0.5 - len(styles) / 2), width, value, style)
                drawn.append(value)
    axes.set_xticks(range(len(keys)), [str(key.instance_cores) for key in keys])
    axes.set_xlim(-0.6, len(keys) - 0.4)
    axes.set_xlabel("Cores per instance")
    return drawn


def _bar(axes: Axes, x: float, width: float, value: Estimate, style: SeriesStyle) -> None:
    axes.bar(x, value.mean, width, color=style.colour, hatch=style.hatch, edgecolor="white", lw=0.4)
    if value.margin:
        axes.errorbar(x, value.mean, value.margin, color="0.15", linewidth=0.7, capsize=1.5)


def _linear_axis(axes: Axes, panel: Panel, values: Sequence[Estimate]) -> None:
    unit = METRICS[panel.key.metric].unit
    top = max(value.mean + (value.margin or 0) for value in values)
    if unit == "ratio":
        # An interval may reach past what is possible; the axis does not follow it there.
        top = max(min(top, 1), *(value.mean for value in values), 0.01)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y * 100:g}"))
    elif unit in _COUNTS:
        top = max(top, 1)
    if isinstance(panel, LinePanel) and panel.budget_ms:
        if panel.budget_ms <= 3 * top:  # one that is far above would flatten the lines
            axes.axhline(panel.budget_ms, color="0.3", linewidth=0.7, linestyle=(0, (6, 3)))
            top = max(top, panel.budget_ms)
        top *= 1.12
        axes.text(0.03, 0.94, f"budget {panel.budget_ms:g} ms", transform=axes.transAxes, size=7)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=unit in _COUNTS, steps=[1, 2, 5, 10]))
    axes.set_ylim(0, top * _HEADROOM or 1)


def _logarithmic_axis(axes: Axes, values: Sequence[Estimate]) -> None:
    powers = [math.log10(value.mean) for value in values if value.mean > 0] or [0]
    axes.set_ylim(10 ** math.floor(min(powers)), 10 ** max(max(powers) + 0.3, min(powers) + 1))
    axes.set_yscale("log")
    # The default labels are mathtext, which is off.
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
