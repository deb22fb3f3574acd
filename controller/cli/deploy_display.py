"""What `ctl deploy` adds to a run: progress, metrics, the testbed's status, and `--hold`."""

from contextlib import ExitStack

from prometheus_client import CollectorRegistry

from controller.cli.run_display import RunDisplay
from controller.deployment.control_socket import Status, serve_status
from controller.deployment.observer import Observer
from controller.monitoring.metrics import MetricsObserver, serve_metrics
from controller.placement.slots import SlotOutcome
from controller.reporting.terminal.deploy_progress import DeployProgress
from controller.results.records import Result, SlotRecord
from controller.results.verdict import judge_run
from controller.runs.run import Run
from controller.workflows.saved_run import Destination
from emulation.host.requirements import socket_buffers
from emulation.testbed import Testbed


class DeployDisplay(RunDisplay, Observer):
    def __init__(
        self,
        run: Run,
        destination: Destination,
        as_json: bool,
        metrics_address: tuple[str, int],
        hold: bool,
    ) -> None:
        super().__init__(run, destination, as_json)
        plans, frames = run.plans, run.settings.measured_frames
        assert frames
        self._metrics_address, self._holds = metrics_address, hold
        self._progress = DeployProgress(self._notices, plans.slots, frames)
        self._status = Status(plans.scenario.name, plans.algorithm, slots=plans.slots)
        self._status.folder = str(destination.folder.resolve())
        self._buffer_bytes = 0

    def built(self, testbed: Testbed) -> None:
        self._status.state, self._status.init_pid = "running", testbed.init_pid
        self._status.host_pids = testbed.info.host_pids
        self._status.addresses = testbed.info.addresses
        self._buffer_bytes = testbed.info.buffer_bytes

    def applying(self, outcome: SlotOutcome) -> None:
        self._status.slot = outcome.demand.slot

    def measuring(self, dilation: float, retry: int) -> None:
        self._status.dilation = dilation

    def next_slot(self, run: Run) -> SlotRecord:
        with self._progress.showing(f"Slot {len(run.slots) + 1} of {run.plans.slots}: placing"):
            return super().next_slot(run)

    def finished(self, result: Result, error: BaseException | None) -> None:
        super().finished(result, error)
        measured = (user.measured for slot in judge_run(result).untrusted for user in slot.users)
        buffers = socket_buffers(self._buffer_bytes)
        if buffers.state == "limited" and any(m and m.lost for m in measured):
            self._say(str(buffers))  # no dilation makes a burst smaller

    def _enter(self, stack: ExitStack) -> None:
        run, registry = self._run, CollectorRegistry()
        run.observers = MetricsObserver(run.plans.scenario, registry), self._progress, self
        endpoint = serve_metrics(registry, *self._metrics_address)
        self._status.metrics_url = stack.enter_context(endpoint)
        id_ = stack.enter_context(serve_status(lambda: self._status))
        with self._progress.showing("Building the network"):
            stack.enter_context(run)
        self._say(f"Testbed {id_} is up; metrics at {self._status.metrics_url}")

    def _hold(self) -> None:
        if self._holds and self._run.emulator:
            self._status.state = "holding"
            self._say("Holding the last slot. Try `ctl exec`; stop with Ctrl-C or `ctl destroy`.")
            with self._progress.showing("Holding"):
                self._run.emulator.hold()
