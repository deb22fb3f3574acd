"""A comparison for the terminal: its progress, and its summary in 80 columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from controller.comparison.analysis.confidence_intervals import Estimate
from controller.comparison.analysis.metrics import METRICS, Key
from controller.comparison.analysis.summary import Comparison
from controller.comparison.jobs import Failure, Job
from controller.reporting.terminal.plans import print_line, print_table
from controller.results.records import Result
from controller.results.verdict import judge_run
from topologies.wording import counted, printable

_BAR_WIDTH = 20
_PLACEMENT = {
    "served %": Key("admission"),
    "cost/slot": Key("cost"),
    "link Mbit/s": Key("link_mbps"),
    "moved users": Key("moved_users"),
}
_SOLVING = {
    "state Mbit": Key("state_mbit"),
    "solve s/slot": Key("solve_s"),
    "optimal %": Key("optimal"),
    "gap %": Key("gap"),
}
_MEASURED = {
    "trusted slots %": Key("trusted"),
    "users over budget": Key("over_budget_users"),
    "interruption ms": Key("interruption_ms"),
}
_DELAYS = {
    "formula ms": "trusted_model_ms",
    "measured p50": "measured_p50_ms",
    "measured p95": "measured_p95_ms",
    "loss %": "measured_loss",
}


class JobProgress:
    """A line per ended job and, on a terminal, a bar that is redrawn only when there is news."""

    def __init__(self, console: Console, slots: int) -> None:
        self._console = console
        self._slots = slots
        self._activity = ""
        self._jobs = self._ended = 0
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

    def began(self, activity: str, jobs: int, done_before: int) -> None:
        self._activity, self._jobs, self._ended = activity, jobs, 0
        before = f" ({done_before} already done)" if done_before else ""
        print_line(self._console, f"{activity} {counted(jobs, 'run')}{before}")
        self._draw()

    def slot_done(self, job: Job, slots: int, /) -> None:
        self._running[job] = slots
        self._draw()

    def ended(self, job: Job, outcome: Result | Failure) -> None:
        self._running.pop(job, None)
        self._ended += 1
        if isinstance(outcome, Failure):
            state, style = "FAILED", "red"
        elif untrusted := judge_run(outcome).untrusted:
            state, style = f"{counted(len(untrusted), 'slot')} untrusted", "yellow"
        else:
            state, style = "done", None
        print_line(self._console, f"[{self._ended}/{self._jobs}] {job}: {state}", style)
        self._draw()

    def _draw(self) -> None:
        if self._live.is_started and (due := self._jobs * self._slots):
            done = self._ended * self._slots + sum(self._running.values())
            bar = "#" * (_BAR_WIDTH * done // due)
            text = f"{self._activity} [{bar:{_BAR_WIDTH}}] {done} of {due} slots"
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
    single = all(len(seeds) == 1 for seeds in comparison.seeds.values())
    basis = "One seed: no intervals" if single else f"Means {sign} 95% intervals over seeds"
    return f"{basis}. Moved users and state are totals per run."


def summary_tables(
    comparison: Comparison, sign: str
) -> Iterator[tuple[str, tuple[str, ...], list[list[str]]]]:
    """Each table's title, which may be empty, its header and its rows."""
    tables: list[tuple[str, Mapping[str, Key]]] = [("", _PLACEMENT), ("", _SOLVING)]
    if Key("trusted") in comparison.keys:
        tables.append(("", _MEASURED))
        for name, service in comparison.scenario.services.items():
            if Key("model_ms", name) in comparison.keys:
                delays = {title: Key(metric, name) for title, metric in _DELAYS.items()}
                tables.append((f"{name}, budget {service.budget_ms:g} ms", delays))
    for title, columns in tables:
        rows = [_row(comparison, name, list(columns.values()), sign) for name in comparison.seeds]
        yield title, ("algorithm", *columns), rows


def _row(comparison: Comparison, algorithm: str, keys: Sequence[Key], sign: str) -> list[str]:
    cells = [algorithm]
    for key in keys:
        value = comparison.overall(algorithm, key)
        if key.metric == "optimal" and value and not value.mean:
            # 0% would say that a heuristic is never optimal; it only proves nothing.
            value = value if comparison.overall(algorithm, Key("gap")) else None
        cells.append(shown(value, key, sign))
    return cells


def shown(value: Estimate | None, key: Key, sign: str = "±") -> str:
    """Three significant digits or the whole number; ratios as percentages."""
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
