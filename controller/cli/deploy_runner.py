"""`ctl deploy` once its arguments are parsed: the testbed, its metrics and its status."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass

from prometheus_client import CollectorRegistry

from controller.cli.exits import ExitStatus
from controller.cli.slot_runner import RunOutputs, SlotRunner
from controller.deployment.control_socket import Status, serve_status
from controller.deployment.observer import Observer
from controller.deployment.run import DeploySettings, LiveRun
from controller.monitoring.metrics import MetricsObserver
from controller.monitoring.server import serve_metrics
from controller.placement.slots import SlotOutcome
from controller.reporting.terminal.deploy_progress import DeployProgress
from controller.results.records import Result, SlotRecord
from controller.results.verdict import judge_run
from controller.runs.plans import PlanSource
from emulation.host.requirements import socket_buffers
from emulation.testbed import Testbed


@dataclass(frozen=True)
class Outputs(RunOutputs):
    metrics_host: str
    metrics_port: int


def run_and_show(
    plans: PlanSource, settings: DeploySettings, outputs: Outputs, hold: bool
) -> ExitStatus:
    run = _Run(plans, settings, outputs)
    with ExitStack() as stack:
        status = run.run(stack)
        if hold and status is not ExitStatus.INTERRUPTED:
            with suppress(KeyboardInterrupt):
                run.hold()
        return status


class _Run(SlotRunner, Observer):
    _outputs: Outputs

    def __init__(self, plans: PlanSource, settings: DeploySettings, outputs: Outputs) -> None:
        super().__init__(plans, settings.recorded(), outputs)
        self._settings = settings
        self._progress = DeployProgress(self._notices, plans.slots, settings.frames)
        self._status = Status(plans.scenario.name, plans.algorithm, slots=plans.slots)

    def built(self, testbed: Testbed) -> None:
        self._status.state, self._status.init_pid = "running", testbed.init_pid
        self._status.host_pids = testbed.info.host_pids
        self._status.addresses = testbed.info.addresses
        self._buffers = socket_buffers(testbed.info.buffer_bytes)

    def applying(self, outcome: SlotOutcome) -> None:
        self._status.slot = outcome.demand.slot

    def measuring(self, dilation: float, retry: int) -> None:
        self._status.dilation = dilation

    def hold(self) -> None:
        self._status.state = "holding"
        self.notice("Holding the last slot. Try `ctl exec`; stop with Ctrl-C or `ctl destroy`.")
        with self._progress.showing("Holding"):
            self._live.hold()

    def _start(self, stack: ExitStack) -> None:
        scenario, outputs, registry = self._plans.scenario, self._outputs, CollectorRegistry()
        observers = MetricsObserver(scenario, registry), self._progress, self
        endpoint = serve_metrics(registry, outputs.metrics_host, outputs.metrics_port)
        self._status.metrics_url = stack.enter_context(endpoint)
        id_ = stack.enter_context(serve_status(lambda: self._status))
        with self._progress.showing("Building the network"):
            self._live = stack.enter_context(LiveRun(scenario, self._settings, observers))
        self._status.folder = str(self._output_folder().resolve())
        self.notice(f"Testbed {id_} is up; metrics at {self._status.metrics_url}")

    def _next_slot(self, number: int) -> SlotRecord:
        with self._progress.showing(f"Slot {number} of {self._plans.slots}: placing"):
            return self._live.deploy_slot(next(self._plans.outcomes))

    def _print_statements(self, result: Result) -> None:
        super()._print_statements(result)
        measured = (user.measured for slot in judge_run(result).untrusted for user in slot.users)
        if self._buffers.state == "limited" and any(m and m.lost for m in measured):
            self.notice(str(self._buffers))  # no dilation makes a burst smaller
