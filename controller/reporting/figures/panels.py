"""Draws one panel of a figure. A missing value leaves a gap; it is never drawn as zero."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, NullLocator

from controller.comparison.analysis.confidence_intervals import Estimate
from controller.comparison.analysis.summary import Comparison
from controller.comparison.jobs import as_number
from controller.reporting.figures.catalogue import (
    BarPanel,
    LinePanel,
    Panel,
    SizePanel,
    SweepPanel,
    TradeOffPanel,
)
from controller.reporting.figures.style import SeriesStyle, shortened, wrapped
from controller.results.metrics import METRICS

_MIN_SPAN = 0.01
_MAX_TICKS = 7
_LOGARITHMIC_RATIO = 100
_LABEL_CHARACTERS = 30

_Lines = Mapping[SeriesStyle, Mapping[str, Estimate | None]]
_MAX_MARKERS = 9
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
        values = _draw_sweep(axes, panel, data, styles)
    elif isinstance(panel, LinePanel):
        values = _lines(axes, panel, data, styles)
    elif isinstance(panel, SizePanel):
        values = _sizes(axes, panel, data, styles)
    elif isinstance(panel, TradeOffPanel):
        values = _draw_trade_off(axes, panel, data, styles)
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
        _draw_curve(axes, panel, xs, [curve.get(slot) for slot in data.slots], style, order)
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


def _draw_curve(
    axes: Axes,
    panel: LinePanel,
    xs: Sequence[float],
    points: Sequence[Estimate | None],
    style: SeriesStyle,
    order: int,
) -> None:
    """`order` is the line's place among the panel's lines."""
    step = math.ceil(len(xs) / _MAX_MARKERS)
    max_value = 1 if METRICS[panel.key.metric].unit == "ratio" else math.inf
    means = [point.mean if point else math.nan for point in points]
    lows = [math.nan if not p or p.low is None else p.low for p in points]
    highs = [math.nan if not p or p.high is None else min(p.high, max_value) for p in points]
    # Markers take turns, so that algorithms with equal values all stay visible.
    marked = {*range(order % step, len(xs), step), *_isolated(means)}
    axes.plot(
        xs,
        means,
        color=style.colour,
        linestyle=style.dashes,
        marker=style.marker,
        markerfacecolor=style.fill,
        markevery=sorted(marked),
        clip_on=False,
        in_layout=False,
        zorder=3,
    )
    if panel.logarithmic:  # a band that reaches zero would flood the panel
        axes.vlines(xs, lows, highs, color=style.colour, alpha=0.4, linewidth=0.6)
        return
    axes.fill_between(xs, lows, highs, color=style.colour, alpha=0.15, linewidth=0)
    for i in _isolated(lows):  # a band needs two points
        axes.vlines(xs[i], lows[i], highs[i], color=style.colour, alpha=0.3, linewidth=4)


def _isolated(values: Sequence[float]) -> list[int]:
    """The indices of the values that have no known neighbour."""
    known = {index for index, value in enumerate(values) if not math.isnan(value)}
    return [index for index in sorted(known) if not known & {index - 1, index + 1}]


def _draw_sweep(
    axes: Axes, panel: SweepPanel, data: Comparison, styles: Mapping[str, SeriesStyle]
) -> list[Estimate]:
    """The x axis has the first varied path. Returns the values drawn."""
    path, texts = next(iter(data.varied.items()))
    lines: dict[SeriesStyle, dict[str, Estimate | None]] = {}
    for name, style in styles.items():
        text = dict(data.series[name].variant.values)[path]
        lines.setdefault(style, {})[text] = data.overall(name, panel.key)
    numbers = {x: text for text in texts if (x := as_number(text)) is not None}
    if len(numbers) == len(texts):
        _over_numbers(axes, panel, lines, dict(sorted(numbers.items())))
    else:
        _over_texts(axes, lines, texts)
    axes.set_xlabel(wrapped(path, 34))
    return [value for line in lines.values() for value in line.values() if value]


def _over_numbers(axes: Axes, panel: SweepPanel, lines: _Lines, texts: Mapping[float, str]) -> None:
    xs = list(texts)
    for order, (style, line) in enumerate(lines.items()):
        _draw_curve(axes, panel, xs, [line.get(text) for text in texts.values()], style, order)
    if xs[0] > 0 and xs[-1] >= _LOGARITHMIC_RATIO * xs[0]:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        margin = (xs[-1] - xs[0]) * 0.04 or 1
        axes.set_xlim(xs[0] - margin, xs[-1] + margin)
        if len(xs) <= _MAX_TICKS and all(b - a >= 1.25 * margin for a, b in pairwise(xs)):
            axes.set_xticks(xs)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))


def _over_texts(axes: Axes, lines: _Lines, texts: Sequence[str]) -> None:
    """Nothing lies between two texts, so each gets points with whiskers, side by side."""
    width = min(0.6 / max(len(lines), 1), 0.15)
    for order, (style, line) in enumerate(lines.items()):
        for x, text in enumerate(texts):
            if value := line.get(text):
                axes.errorbar(
                    x + width * (order + 0.5 - len(lines) / 2),
                    value.mean,
                    value.margin,
                    color=style.colour,
                    marker=style.marker,
                    markerfacecolor=style.fill,
                    elinewidth=0.7,
                )
    letters = max(_LABEL_CHARACTERS // len(texts), 8)
    labels = [wrapped(shortened(text, 3 * letters), letters) for text in texts]
    axes.set_xticks(range(len(texts)), labels, rotation=90 if len(texts) > 4 else 0)
    axes.set_xlim(-0.5, len(texts) - 0.5)


def _draw_trade_off(
    axes: Axes, panel: TradeOffPanel, data: Comparison, styles: Mapping[str, SeriesStyle]
) -> list[Estimate]:
    """A line joins the delay models of an algorithm. Returns the values of the y axis."""
    points: dict[str, list[tuple[Estimate, Estimate]]] = {}
    for name, style in styles.items():
        x, y = data.pooled(name, panel.share), data.overall(name, panel.key)
        if not x or not y:
            continue
        margin = x.margin or 0
        axes.errorbar(
            x.mean,
            y.mean,
            y.margin,
            [[min(margin, x.mean)], [min(margin, 1 - x.mean)]],
            color=style.colour,
            marker=style.marker,
            markerfacecolor=style.fill,
            markersize=8 if style.fill == "none" else 4.5,  # so that equal points both show
            elinewidth=0.7,
        )
        pair = points.setdefault(data.series[name].algorithm, [])
        pair.append((x, y))
        xs, ys = [x.mean for x, _ in pair], [y.mean for _, y in pair]
        axes.plot(xs, ys, color=style.colour, linewidth=0.6, linestyle=":")
    drawn = [point for pair in points.values() for point in pair]
    span = max([_MIN_SPAN, *(min(1 - x.mean + (x.margin or 0), 1) for x, _ in drawn)])
    axes.set_xlim(1 - 1.06 * span, 1 + 0.06 * span)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x * 100:g}"))
    axes.set_xlabel(panel.share_label)
    return [y for _, y in drawn]
