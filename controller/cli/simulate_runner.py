"""`ctl simulate` once its arguments are parsed. It imports nothing that only Linux has."""

import time
from contextlib import ExitStack

from controller.cli.exits import ExitStatus
from controller.cli.slot_runner import RunOutputs, SlotRunner
from controller.results.records import SlotRecord
from controller.runs.plans import PlanSource
from controller.simulation.run import SimulatedRun, SimulationSettings

_SAVE_INTERVAL_S = 10


def run_and_show(
    plans: PlanSource, settings: SimulationSettings, outputs: RunOutputs
) -> ExitStatus:
    with ExitStack() as stack:
        return _SimulationRunner(plans, settings, outputs).run(stack)


class _SimulationRunner(SlotRunner):
    simulated = True

    def __init__(
        self, plans: PlanSource, settings: SimulationSettings, outputs: RunOutputs
    ) -> None:
        super().__init__(plans, settings.recorded(), outputs)
        self._simulation = SimulatedRun(settings)
        self._unsaved_since_s: float | None = None

    def _start(self, stack: ExitStack) -> None:
        self._output_folder()  # one that cannot be made is an error before any work

    def _next_slot(self, number: int) -> SlotRecord:
        if self._unsaved_since_s is None:
            self._unsaved_since_s = time.monotonic()
        return self._simulation.simulate_slot(next(self._plans.outcomes))

    def _save_is_due(self) -> bool:
        """Not after every slot: rewriting the files can take longer than simulating one."""
        since_s = self._unsaved_since_s
        if due := since_s is not None and time.monotonic() - since_s >= _SAVE_INTERVAL_S:
            self._unsaved_since_s = None
        return due
