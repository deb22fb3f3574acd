"""Prints a deployment's progress and notices on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from controller.deployment.observer import Observer
from controller.placement.slots import SlotOutcome
from controller.reporting.terminal.console import print_line
from emulation.model.observations import Event, FrameDelays, VnfDied
from emulation.testbed import Testbed

_BAR_WIDTH = 20


class DeployProgress(Observer):
    """The observer of a deployment that shows one line of progress on a terminal.

    The line is redrawn only when it changes: an animation would disturb the measurements.
    """

    def __init__(self, console: Console, slots: int, frames: int) -> None:
        self._console = console
        self._slots = slots
        self._frames_per_user = frames
        self._live: Live | None = None
        self._slot = self._activity = ""
        self._frames = self._frames_expected = 0

    @contextmanager
    def showing(self, activity: str) -> Iterator[None]:
        """Shows the line within the block, in which nothing else may print."""
        if not self._console.is_terminal:
            yield
            return
        live = Live(
            Text(activity, "dim"),
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        with live:
            live.refresh()
            self._live = live
            try:
                yield
            finally:
                self._live = None

    def built(self, testbed: Testbed) -> None:
        if testbed.info.cpu_limit == "paced":
            text = "No cgroup can be made here, so VNFs are paced but have no CPU ceiling."
            print_line(self._console, text, "yellow")

    def applying(self, outcome: SlotOutcome) -> None:
        self._slot = f"Slot {outcome.demand.slot} of {self._slots}"
        self._frames_expected = self._frames_per_user * len(outcome.plan.assignments)
        self._draw(f"{self._slot}: applying the plan")

    def measuring(self, dilation: float, retry: int) -> None:
        again = " again" if retry else ""
        self._activity, self._frames = f"measuring{again} at dilation {dilation:g}", 0
        self._draw_bar()

    def observed(self, event: Event) -> None:
        if isinstance(event, FrameDelays) and event.delays_ms:
            self._frames += len(event.delays_ms)
            self._draw_bar()
        elif isinstance(event, VnfDied):
            text = f"A VNF on {event.node} died. It restarts without its users' state."
            print_line(self._console, text, "yellow")

    def _draw_bar(self) -> None:
        done = _BAR_WIDTH * self._frames // max(self._frames_expected, 1)
        self._draw(f"{self._slot}: {self._activity} [{'#' * done:{_BAR_WIDTH}}]")

    def _draw(self, text: str) -> None:
        if self._live:
            self._live.update(Text(text, "dim"), refresh=True)
