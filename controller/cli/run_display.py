"""What `ctl plan`, `ctl simulate` and `ctl deploy` print, and their exit status."""

from contextlib import ExitStack, suppress
from pathlib import Path

from controller.cli.exits import ExitStatus, interrupt_on_termination
from controller.cli.output import print_json
from controller.placement.algorithm import SolverError
from controller.reporting.run_statements import (
    admission_statement,
    delay_model_statements,
    host_statements,
    verdict_statements,
)
from controller.reporting.terminal import measurements, plans
from controller.reporting.terminal.console import make_console, print_line, print_statements
from controller.reporting.terminal.measurements import print_programs
from controller.reporting.transition_statements import event_statements, migration_statements
from controller.results.records import Result, SlotRecord
from controller.results.verdict import judge_run
from controller.results.writing import result_json
from controller.runs.run import Run
from controller.settings import DelayModel
from controller.workflows.saved_run import Destination, RunListener, finish_run


class RunDisplay(RunListener):
    def __init__(self, run: Run, destination: Destination | None, as_json: bool) -> None:
        self._run, self._destination, self._as_json = run, destination, as_json
        self._has_delays = run.settings.sends_frames
        self._tables = measurements if self._has_delays else plans
        self._notices = make_console(stderr=True)
        self._console = self._notices if as_json else make_console()
        self._result: Result | None = None

    def show(self) -> ExitStatus:
        interrupt_on_termination()
        with ExitStack() as stack:
            try:
                verdict = judge_run(finish_run(self._run, self._destination, self, stack))
            except KeyboardInterrupt:
                if not self._run.slots:
                    self._say_stopped()
                self._print_json()
                return ExitStatus.INTERRUPTED
            except SolverError:
                self._print_json()
                raise
            self._print_json()
            with suppress(KeyboardInterrupt):
                self._hold()
        if verdict.untrusted:
            return ExitStatus.MACHINE
        return ExitStatus.VERDICT if verdict.over_budget else ExitStatus.DONE

    def start(self, run: Run, stack: ExitStack) -> None:
        self._enter(stack)
        source, model = run.plans, DelayModel.of(run.plans.options)
        shown = source.scenario.with_slots(source.slots)
        plans.print_heading(self._console, shown, source.algorithm, source.seed, model)
        if self._has_delays:
            measurements.print_slot_header(self._console, simulated=not run.emulator)
        else:
            plans.print_slot_header(self._console, model)

    def slot_saved(self, slot: SlotRecord) -> None:
        self._tables.print_slot(self._console, slot)

    def finished(self, result: Result, error: BaseException | None) -> None:
        self._result = result
        if error:
            self._say_stopped()
        if isinstance(error, Exception):
            return
        console = self._console
        console.print()
        self._tables.print_services(console, result)
        console.print()
        print_programs(console, result)
        statements = [*delay_model_statements(result), *event_statements(result)]
        statements.append(admission_statement(result))
        if self._has_delays:
            statements += migration_statements(result)
            statements += *verdict_statements(result, judge_run(result)), *host_statements(result)
        print_statements(console, statements)

    def written(self, folder: Path) -> None:
        report = "report.html, " if self._has_delays else ""
        self._say(f"Wrote {report}result.json, slots.csv and users.csv in {folder}")
        if self._destination and folder != self._destination.folder:
            self._say(f"The plans in {self._destination.folder} are as they were.")

    def _enter(self, stack: ExitStack) -> None:
        stack.enter_context(self._run)

    def _hold(self) -> None:
        """Called at the end, while the run is still entered."""

    def _say(self, text: str) -> None:
        print_line(self._notices, text)

    def _say_stopped(self) -> None:
        self._say(f"Stopped after {len(self._run.slots)} of {self._run.plans.slots} slots.")

    def _print_json(self) -> None:
        """Signals are not deferred here: it can wait for ever on a pipe that nobody reads."""
        if self._as_json and self._result:
            print_json(result_json(self._result, Path()))
