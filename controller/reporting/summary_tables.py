"""A comparison's summary as tables of text, which the terminal and the HTML report both show."""

import math
from collections.abc import Collection, Iterator, Sequence

from controller.comparison.analysis.confidence_intervals import Estimate
from controller.comparison.analysis.summary import Comparison
from controller.comparison.jobs import DELAY_MODEL_COLUMN
from controller.results.metrics import METRICS, MetricKey
from topologies.wording import counted


def summary_basis(comparison: Comparison, sign: str) -> str:
    """The sentence that says what the summary's numbers are. `sign` is the plus-minus sign."""
    single = all(len(seeds) == 1 for seeds in comparison.seeds.values())
    basis = "One seed: no intervals" if single else f"Means {sign} 95% intervals over seeds"
    varied = f" Varied: {', '.join(comparison.varied)}." if comparison.varied else ""
    return f"{basis}. Moved users and state are totals per run.{varied}"


def counted_range(counts: Collection[int], noun: str) -> str:
    """Such as `5 seeds`, or `3 to 5 seeds` if the counts differ."""
    highest = counted(max(counts), noun)
    return highest if min(counts) == max(counts) else f"{min(counts)} to {highest}"


def summary_tables(
    comparison: Comparison, sign: str
) -> Iterator[tuple[str, tuple[str, ...], list[list[str]]]]:
    """Each table's title, which may be empty, its header and its rows."""
    tables = [("", _columns("placement")), ("", _columns("solving"))]
    if simulated := comparison.has("simulated_over_budget_users"):
        tables.append(("Simulated", _columns("simulated")))
        tables += _service_tables(comparison, "simulated delays")
    if comparison.has("trusted"):
        tails = ["measured tails"] * comparison.has("measured_on_time")
        tables.append(("Measured" if simulated else "", _columns("measured")))
        tables += _service_tables(comparison, "measured delays", *tails)
    first = ", ".join(
        "model" if c == DELAY_MODEL_COLUMN else c.rpartition(".")[2] for c in comparison.columns
    )
    for title, columns in tables:
        rows = [_row(comparison, name, list(columns.values()), sign) for name in comparison.seeds]
        yield title, (first, *columns), rows


def _columns(table: str, group: str = "") -> dict[str, MetricKey]:
    """By heading, the metrics that name this table."""
    named = ((name, metric.summary) for name, metric in METRICS.items() if metric.summary)
    return {heading: MetricKey(name, group) for name, (own, heading) in named if own == table}


def _service_tables(
    comparison: Comparison, *tables: str
) -> Iterator[tuple[str, dict[str, MetricKey]]]:
    """Each of `tables` for each service that has users. Only a service's first has a title."""
    for name, budget_ms in comparison.budgets_ms().items():
        title = name if budget_ms is None else f"{name}, budget {budget_ms:g} ms"
        for table in tables:
            yield title, _columns(table, name)
            title = ""


def _row(comparison: Comparison, series: str, keys: Sequence[MetricKey], sign: str) -> list[str]:
    cells = [series]
    for key in keys:
        value = comparison.overall(series, key)
        if key.metric == "optimal" and value and not value.mean:
            # 0% would say that a heuristic is never optimal; it only proves nothing.
            value = value if comparison.overall(series, MetricKey("gap")) else None
        cells.append(format_estimate(value, key, sign))
    return cells


def format_estimate(value: Estimate | None, key: MetricKey, sign: str = "±") -> str:
    """A mean and its margin as text: three significant digits, or the whole number.

    Ratios are shown as percentages.
    """
    if value is None:
        return "-"
    ratio = METRICS[key.metric].unit == "ratio"
    mean, margin = (number * (100 if ratio else 1) for number in (value.mean, value.margin or 0))
    size = max(mean, margin)
    places = min(max(2 - math.floor(math.log10(size)), 0), 2 if ratio else 4) if size else 0
    form = ".2e" if size >= 1e7 else f".{places}f"
    text = format(mean, form)
    if ratio and mean < 100 <= float(text):
        text = ">99.9"  # a few rejected users must not round to none
    return text if value.margin is None else f"{text} {sign}{margin:{form}}"
