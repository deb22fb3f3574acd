"""The kinds of panel and variable that the dashboard is made of."""

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.models import common as style
from grafana_foundation_sdk.models import dashboard as model

SOURCE = model.DataSourceRef(type_val="prometheus", uid="prometheus")

Panel = stat.Panel | timeseries.Panel
Queries = dict[str, str]
"""Expressions by their legends."""


def targets(queries: Queries) -> list[prometheus.Dataquery]:
    return [
        prometheus.Dataquery().datasource(SOURCE).ref_id(chr(65 + n)).expr(expr).legend_format(name)
        for n, (name, expr) in enumerate(queries.items())
    ]


def colours(base: str, *steps: tuple[float, str]) -> dashboard.ThresholdsConfig:
    levels = [model.Threshold(value, colour) for value, colour in [(None, base), *steps]]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(levels)


def graph(title: str, unit: str, width: int, help_text: str, queries: Queries) -> timeseries.Panel:
    """A time-series panel. `width` is in Grafana's 24 columns."""
    legend = common.VizLegendOptions().show_legend(True).placement(style.LegendPlacement.BOTTOM)
    panel = timeseries.Panel().title(title).description(help_text).datasource(SOURCE)
    panel.unit(unit).axis_soft_min(0).span(width).height(8)
    panel.legend(legend.display_mode(style.LegendDisplayMode.LIST))
    panel.tooltip(common.VizTooltipOptions().mode(style.TooltipDisplayMode.MULTI))
    panel.line_interpolation(style.LineInterpolation.STEP_AFTER)
    for target in targets(queries):
        panel.with_target(target.range())
    return panel


def number(title: str, unit: str, width: int, help_text: str, queries: Queries) -> stat.Panel:
    """A panel that shows the current value of each query."""
    panel = stat.Panel().title(title).description(help_text).datasource(SOURCE)
    panel.unit(unit).span(width).height(4).no_value("no value now").thresholds(colours("text"))
    panel.graph_mode(style.BigValueGraphMode.NONE)
    panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
    for target in targets(queries):
        panel.with_target(target.instant())  # a range would show a value that has since gone
    return panel


def variable(label: str, metric: str) -> dashboard.QueryVariable:
    """A drop-down list of the values that `label` has on `metric`."""
    choice = dashboard.QueryVariable(label).label(label.capitalize()).datasource(SOURCE)
    choice.query(f"label_values({metric}, {label})").multi(True).include_all(True)
    choice.current(model.VariableOption(selected=True, text="All", value="$__all"))
    # The page may open before the first scrape, when there is nothing to choose from.
    return choice.all_value(".*").refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
