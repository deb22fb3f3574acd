"""Lays panels out as a figure, and renders it. It uses no pyplot, so it needs no display."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from string import ascii_lowercase

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from controller.comparison.analysis.summary import Comparison
from controller.reporting.figures import style
from controller.reporting.figures.catalogue import FORMATS, Chart, Lines, charts
from controller.reporting.figures.panels import draw_panel

_PANEL_HEIGHT_IN = 1.95
_LINE_HEIGHT_IN = 0.16
_CHARACTER_WIDTH_IN = 0.066
# Without a date in them, the same data gives the same bytes.
_UNDATED: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def house_style() -> AbstractContextManager[None]:
    """Draw and save within this. It sets aside the user's own matplotlibrc."""
    return matplotlib.style.context(["default", style.RC])


def render(
    comparison: Comparison, notice: Callable[[str], None], formats: Iterable[str] = FORMATS
) -> Iterator[tuple[str, bytes]]:
    """Each figure in each format, as a file name and its content."""
    problems: set[str] = set()
    forms = tuple(formats)
    for chart in charts(comparison):
        files = {}
        with house_style(), warnings.catch_warnings(record=True) as caught:
            figure = draw(chart, comparison)
            for form in forms:
                content = io.BytesIO()
                figure.savefig(content, format=form, metadata=_UNDATED.get(form))
                files[f"{chart.name}.{form}"] = content.getvalue()
        for text in (str(warning.message) for warning in caught):
            lacking = "missing from" in text  # one warning per letter
            problems.add("the font lacks some letters of a name." if lacking else text)
        yield from files.items()
    for problem in sorted(problems):
        notice(f"In the figures, {problem}")


def draw(chart: Chart, comparison: Comparison) -> Figure:
    styles = style.styles(comparison.algorithms)
    columns = min(chart.columns, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    width_in = style.COLUMN_WIDTH_IN if columns == 1 else style.PAGE_WIDTH_IN
    layout = ConstrainedLayoutEngine()
    figure = Figure(layout=layout)
    seeds: set[int] = set()
    for index, panel in enumerate(chart.panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        seeds.update(value.seeds for value in draw_panel(axes, panel, comparison, styles))
        lettered = 1 < len(chart.panels) <= len(ascii_lowercase)
        letter = f"({ascii_lowercase[index]}) " if lettered else ""
        axes.set_title(style.wrapped(letter + panel.title, 28), loc="left")
    lines = _legend(figure, chart, styles, width_in)
    notes = (*_basis(seeds), *comparison.seed_caveats(), *chart.notes)
    footnote = textwrap.wrap(" ".join(notes), int(width_in * 19))
    figure.supxlabel("\n".join(footnote), size=6.5, color="0.35")
    height_in = rows * _PANEL_HEIGHT_IN + (lines + len(footnote) + 1) * _LINE_HEIGHT_IN
    figure.set_size_inches(width_in, height_in)
    layout.execute(figure)
    figure.set_layout_engine(None)  # or each format would be drawn twice and laid out again
    return figure


def _legend(
    figure: Figure, chart: Chart, styles: Mapping[str, style.Style], width_in: float
) -> int:
    """Returns the lines of text that it takes."""
    looks = list(styles.values())
    if any(isinstance(panel, Lines) for panel in chart.panels):
        handles: list[Line2D] | list[Patch] = [
            Line2D([], [], color=s.colour, linestyle=s.dashes, marker=s.marker, mfc="none")
            for s in looks
        ]
    else:
        handles = [Patch(facecolor=s.colour, hatch=s.hatch, edgecolor="white") for s in looks]
    longest = max(len(line) for s in looks for line in s.label.splitlines())
    columns = max(1, min(len(looks), int(width_in / (0.5 + longest * _CHARACTER_WIDTH_IN))))
    blanks = [" "] * len(looks)  # given here, a label that starts with "_" would be dropped
    legend = figure.legend(
        handles, blanks, loc="outside upper center", ncols=columns, columnspacing=1.2
    )
    for text, look in zip(legend.get_texts(), looks, strict=True):
        text.set_text(look.label)
    return math.ceil(len(looks) / columns) * max(len(s.label.splitlines()) for s in looks)


def _basis(seeds: set[int]) -> Iterator[str]:
    """`seeds` has the number of seeds behind each value drawn."""
    if seeds == {1}:
        yield "Each value is from one seed, so there are no intervals."
    elif len(seeds) == 1:
        yield f"Means of {max(seeds)} seeds, with 95% confidence intervals."
    elif seeds:
        counts = f"{min(seeds)} to {max(seeds)}"
        yield f"Means of the {counts} seeds that have a value, with 95% confidence intervals."
