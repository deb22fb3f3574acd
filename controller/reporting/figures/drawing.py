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
from controller.comparison.jobs import assignments
from controller.reporting.figures import style
from controller.reporting.figures.catalogue import (
    FORMATS,
    FigureSpec,
    LinePanel,
    TradeOffPanel,
    figure_specs,
)
from controller.reporting.figures.panels import draw_panel

_PANEL_HEIGHT_IN = 1.95
_LINE_HEIGHT_IN = 0.16
_CHARACTER_WIDTH_IN = 0.066
# Without a date in them, the same data gives the same bytes.
_UNDATED: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def publication_style() -> AbstractContextManager[None]:
    """The matplotlib settings to draw and save within. The user's matplotlibrc is ignored."""
    return matplotlib.style.context(["default", style.RC])


def render(
    comparison: Comparison, notice: Callable[[str], None], formats: Iterable[str] = FORMATS
) -> Iterator[tuple[str, bytes]]:
    """Each figure in each format, as a file name and its content."""
    problems: set[str] = set()
    forms = tuple(formats)
    for spec in figure_specs(comparison):
        files = {}
        with publication_style(), warnings.catch_warnings(record=True) as caught:
            figure = draw(spec, comparison)
            for form in forms:
                content = io.BytesIO()
                figure.savefig(content, format=form, metadata=_UNDATED.get(form))
                files[f"{spec.name}.{form}"] = content.getvalue()
        for text in (str(warning.message) for warning in caught):
            missing_glyph = "missing from" in text  # one warning per letter
            problems.add("the font lacks some letters of a name." if missing_glyph else text)
        yield from files.items()
    for problem in sorted(problems):
        notice(f"In the figures, {problem}")


def draw_all(comparison: Comparison) -> dict[str, Figure]:
    with publication_style():
        return {spec.name: draw(spec, comparison) for spec in figure_specs(comparison)}


class _NotebookFigure(Figure):
    """A notebook shows it even if pyplot has not been loaded."""

    def _repr_png_(self) -> bytes:
        with publication_style():
            self.savefig(content := io.BytesIO(), format="png", dpi=130)
        return content.getvalue()


def draw(spec: FigureSpec, comparison: Comparison) -> Figure:
    """One figure, with its panels, legend and footnote. Call it within `publication_style`."""
    styles = style.series_styles(comparison)
    columns = min(spec.columns, len(spec.panels))
    rows = math.ceil(len(spec.panels) / columns)
    width_in = style.COLUMN_WIDTH_IN if columns == 1 else style.PAGE_WIDTH_IN
    layout = ConstrainedLayoutEngine()
    figure = _NotebookFigure(layout=layout)
    seeds: set[int] = set()
    for index, panel in enumerate(spec.panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        seeds.update(value.seeds for value in draw_panel(axes, panel, comparison, styles))
        lettered = 1 < len(spec.panels) <= len(ascii_lowercase)
        letter = f"({ascii_lowercase[index]}) " if lettered else ""
        where = (style.shortened(text, 56) for text in assignments(panel.where))
        title = (style.wrapped(text, 28) for text in (letter + panel.title, *where) if text)
        axes.set_title("\n".join(title), loc="left")
    lines = _legend(figure, spec, styles, width_in)
    notes = (*_interval_note(seeds), *comparison.seed_caveats(), *spec.notes)
    footnote = textwrap.wrap(" ".join(notes), int(width_in * 19))
    figure.supxlabel("\n".join(footnote), size=6.5, color="0.35")
    row_in = _PANEL_HEIGHT_IN + 2 * len(spec.panels[0].where) * _LINE_HEIGHT_IN
    height_in = rows * row_in + (lines + len(footnote) + 1) * _LINE_HEIGHT_IN
    figure.set_size_inches(width_in, height_in)
    layout.execute(figure)
    figure.set_layout_engine(None)  # or each format would be drawn twice and laid out again
    return figure


def _legend(
    figure: Figure, spec: FigureSpec, styles: Mapping[str, style.SeriesStyle], width_in: float
) -> int:
    """Adds the legend, and returns how many lines of text it takes."""
    series_styles = list(dict.fromkeys(styles.values()))
    lines = any(isinstance(panel, LinePanel) for panel in spec.panels)
    if lines or isinstance(spec.panels[0], TradeOffPanel):
        handles: list[Line2D] | list[Patch] = [
            Line2D(
                [],
                [],
                color=s.colour,
                linestyle=s.dashes if lines else "",
                marker=s.marker,
                mfc=s.fill,
            )
            for s in series_styles
        ]
    else:
        handles = [
            Patch(facecolor=s.colour, hatch=s.hatch, edgecolor="white") for s in series_styles
        ]
    longest = max(len(line) for s in series_styles for line in s.label.splitlines())
    columns = max(1, min(len(series_styles), int(width_in / (0.5 + longest * _CHARACTER_WIDTH_IN))))
    blanks = [" "] * len(series_styles)  # given here, a label that starts with "_" would be dropped
    legend = figure.legend(
        handles, blanks, loc="outside upper center", ncols=columns, columnspacing=1.2
    )
    for text, series_style in zip(legend.get_texts(), series_styles, strict=True):
        text.set_text(series_style.label)
    return math.ceil(len(series_styles) / columns) * max(
        len(s.label.splitlines()) for s in series_styles
    )


def _interval_note(seeds: set[int]) -> Iterator[str]:
    """The footnote on the intervals. `seeds` has the number of seeds behind each value."""
    if seeds == {1}:
        yield "Each value is from one seed, so there are no intervals."
    elif len(seeds) == 1:
        yield f"Means of {max(seeds)} seeds, with 95% confidence intervals."
    elif seeds:
        counts = f"{min(seeds)} to {max(seeds)}"
        yield f"Means of the {counts} seeds that have a value, with 95% confidence intervals."
