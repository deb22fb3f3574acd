"""Prints a comparison's progress, and its summary in 80 columns."""

from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from controller.comparison.analysis.summary import Comparison
from controller.comparison.jobs import Job, JobFailure
from controller.reporting.coverage_statements import comparison_coverage_statements
from controller.reporting.summary_tables import counted_range, summary_basis, summary_tables
from controller.reporting.terminal.console import print_line, print_statements, print_table
from controller.results.records import Result
from controller.results.verdict import judge_run
from topologies.wording import counted, printable

_BAR_WIDTH = 20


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
            text = f"{self._activity} [{bar:{_BAR_WIDTH}}] {done / total:.0%}"
            self._live.update(Text(text, "dim"), refresh=True)


def print_summary(console: Console, comparison: Comparison) -> None:
    seeds = counted_range([len(seeds) for seeds in comparison.seeds.values()], "seed")
    slots = counted_range([len(result.slots) for result in comparison.results], "slot")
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
    if coverage := comparison_coverage_statements(comparison.runs):
        console.print()
        print_statements(console, coverage)
