"""Draws a series' means as a line, and their intervals as a band."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from controller.comparison.analysis.confidence_intervals import Estimate
from controller.reporting.figures.catalogue import LinePanel
from controller.reporting.figures.style import SeriesStyle
from controller.results.metrics import METRICS

_MAX_MARKERS = 9


def draw_curve(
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
