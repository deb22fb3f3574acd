"""Prints a comparison's progress, and its summary in 80 columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from controller.comparison.analysis.confidence_intervals import Estimate
from controller.comparison.analysis.metrics import METRICS, MetricKey
from controller.comparison.analysis.summary import Comparison
from controller.comparison.jobs import Job, JobFailure
from controller.reporting.terminal.plans import print_line, print_table
from controller.results.records import Result
from controller.results.verdict import judge_run
from topologies.wording import counted, printable

_BAR_WIDTH = 20
_PLACEMENT = {
    "served %": MetricKey("admission"),
    "cost/slot": MetricKey("cost"),
    "link Mbit/s": MetricKey("link_mbps"),
    "moved users": MetricKey("moved_users"),
}
_SOLVING = {
    "state Mbit": MetricKey("state_mbit"),
    "solve s/slot": MetricKey("solve_s"),
    "optimal %": MetricKey("optimal"),
    "gap %": MetricKey("gap"),
}
_MEASURED = {
    "trusted slots %": MetricKey("trusted"),
    "users over budget": MetricKey("over_budget_users"),
    "interruption ms": MetricKey("interruption_ms"),
}
_DELAYS = {
    "formula ms": "trusted_model_ms",
    "measured p50": "measured_p50_ms",
    "measured p95": "measured_p95_ms",
    "loss %": "measured_loss",
}


class JobProgress:
    """Prints a line for each finished job. On a terminal, it also shows a progress bar."""

    def __init__(self, console: Console, slots: int) -> None:
        self._console = console
        self._slots = slots
        self._activity = ""
        self._jobs = self._finished = 0
        self._running: dict[Job, int] = {}
        self._live = Live(
            Text(),
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def notice(self, text: str) -> None:
        print_line(self._console, text, "yellow")

    def phase_started(self, activity: str, jobs: int, done_before: int) -> None:
        self._activity, self._jobs, self._finished = activity, jobs, 0
        before = f" ({done_before} already done)" if done_before else ""
        print_line(self._console, f"{activity} {counted(jobs, 'run')}{before}")
        self._draw()

    def slot_done(self, job: Job, slots: int, /) -> None:
        self._running[job] = slots
        self._draw()

    def job_finished(self, job: Job, outcome: Result | JobFailure) -> None:
        self._running.pop(job, None)
        self._finished += 1
        if isinstance(outcome, JobFailure):
            state, style = "FAILED", "red"
        elif untrusted := judge_run(outcome).untrusted:
            state, style = f"{counted(len(untrusted), 'slot')} untrusted", "yellow"
        else:
            state, style = "done", None
        print_line(self._console, f"[{self._finished}/{self._jobs}] {job}: {state}", style)
        self._draw()

    def _draw(self) -> None:
        if self._live.is_started and (total := self._jobs * self._slots):
            done = self._finished * self._slots + sum(self._running.values())
            bar = "#" * (_BAR_WIDTH * done // total)
            text = f"{self._activity} [{bar:{_BAR_WIDTH}}] {done} of {total} slots"
            self._live.update(Text(text, "dim"), refresh=True)


def print_summary(console: Console, comparison: Comparison) -> None:
    counts = sorted({len(seeds) for seeds in comparison.seeds.values()})
    seeds = counted(counts[-1], "seed")
    seeds = seeds if len(counts) == 1 else f"{counts[0]} to {seeds}"
    slots = counted(len(comparison.slots), "slot")
    print_line(console, f"Scenario {comparison.scenario.name}, {seeds}, {slots}", "bold")
    sign = "±" if console.encoding.startswith("utf") else "+-"
    print_line(console, summary_basis(comparison, sign))
    for title, header, rows in summary_tables(comparison, sign):
        console.print()
        if title:
            console.print(printable(title), style="bold")
        print_table(console, header, rows)
    if caveats := comparison.caveats():
        console.print()
    for caveat in caveats:
        print_line(console, caveat, "yellow")


def summary_basis(comparison: Comparison, sign: str) -> str:
    """The sentence that says what the summary's numbers are. `sign` is the plus-minus sign."""
    single = all(len(seeds) == 1 for seeds in comparison.seeds.values())
    basis = "One seed: no intervals" if single else f"Means {sign} 95% intervals over seeds"
    return f"{basis}. Moved users and state are totals per run."


def summary_tables(
    comparison: Comparison, sign: str
) -> Iterator[tuple[str, tuple[str, ...], list[list[str]]]]:
    """Each table's title, which may be empty, its header and its rows."""
    tables: list[tuple[str, Mapping[str, MetricKey]]] = [("", _PLACEMENT), ("", _SOLVING)]
    if MetricKey("trusted") in comparison.keys:
        tables.append(("", _MEASURED))
        for name, service in comparison.scenario.services.items():
            if MetricKey("model_ms", name) in comparison.keys:
                delays = {title: MetricKey(metric, name) for title, metric in _DELAYS.items()}
                tables.append((f"{name}, budget {service.budget_ms:g} ms", delays))
    for title, columns in tables:
        rows = [_row(comparison, name, list(columns.values()), sign) for name in comparison.seeds]
        yield title, ("algorithm", *columns), rows


def _row(comparison: Comparison, algorithm: str, keys: Sequence[MetricKey], sign: str) -> list[str]:
    cells = [algorithm]
    for key in keys:
        value = comparison.overall(algorithm, key)
        if key.metric == "optimal" and value and not value.mean:
            # 0% would say that a heuristic is never optimal; it only proves nothing.
            value = value if comparison.overall(algorithm, MetricKey("gap")) else None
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
