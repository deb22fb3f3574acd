"""What `ctl simulate` and `ctl deploy` share: run slot by slot, print, and save what is done."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from controller.cli.exits import ExitStatus, interrupt_on_termination
from controller.cli.interrupts import InterruptGuard
from controller.cli.output import print_json
from controller.reporting.delay_model_statements import delay_model_statements
from controller.reporting.host_statements import host_statements
from controller.reporting.run_statements import admission_statement, verdict_statements
from controller.reporting.terminal import measurements
from controller.reporting.terminal.console import make_console, print_line, print_statements
from controller.reporting.terminal.plans import print_heading
from controller.reporting.terminal.programs import print_programs
from controller.reporting.transition_statements import event_statements, migration_statements
from controller.results.records import Options, Result, SlotRecord
from controller.results.verdict import judge_run
from controller.results.writing import fresh_folder, prepare_folder, result_json, write_result
from controller.runs.plans import PlanSource
from controller.settings import DelayModel


@dataclass(frozen=True)
class RunOutputs:
    """`--out`, `--force` and `--json`."""

    folder: Path | None
    force: bool
    as_json: bool


class SlotRunner(ABC):
    """One run of a command. A subclass says how a slot gets its delays."""

    simulated = False
    """Whether the table of slots shows simulated delays and not measured ones."""

    def __init__(self, plans: PlanSource, options: Options, outputs: RunOutputs) -> None:
        self.slots: list[SlotRecord] = []
        self._plans = plans
        self._options = options
        self._outputs = outputs
        self._folder = outputs.folder
        self._notices = make_console(stderr=True)
        self._console = self._notices if outputs.as_json else make_console()

    def run(self, stack: ExitStack) -> ExitStatus:
        """Runs every slot. However that ends, every file is written for the finished ones.

        What the slots need stays open until `stack` closes.
        """
        if self._folder:
            prepare_folder(self._folder, force=self._outputs.force)
        interrupt_on_termination()
        with InterruptGuard() as guard:
            try:
                self._start(stack)
                self._run_slots()
                guard.deferring = True
            except KeyboardInterrupt:
                guard.deferring = guard.interrupted = True
                self.notice(f"Stopped after {len(self.slots)} of {self._plans.slots} slots.")
            except Exception:
                guard.deferring = True
                if self.slots:
                    self.finish_files(self._save())
                raise
            status = self._conclude()
        # Not guarded: it can wait for ever on a pipe that nobody reads.
        if self.slots and self._outputs.as_json:
            print_json(result_json(self._result(), Path()))
        return ExitStatus.INTERRUPTED if guard.interrupted else status

    def finish_files(self, result: Result) -> None:
        """Only once the slots have ended: loading and making the report takes CPU time."""
        from controller.reporting.html.run import write_run_report

        folder = self._output_folder()
        write_run_report(result, folder)
        self.notice(f"Wrote report.html, result.json, slots.csv and users.csv in {folder}")

    def notice(self, text: str) -> None:
        print_line(self._notices, text)

    @abstractmethod
    def _start(self, stack: ExitStack) -> None:
        """Prepares for the first slot."""

    @abstractmethod
    def _next_slot(self, number: int) -> SlotRecord:
        """Takes the next of the plans, and finds its delays."""

    def _save_is_due(self) -> bool:
        """Whether to save after this slot, so that it survives even `kill -9`."""
        return True

    def _print_statements(self, result: Result) -> None:
        console = self._console
        print_statements(console, delay_model_statements(result))
        print_statements(console, event_statements(result))
        print_statements(console, [admission_statement(result)])
        print_statements(console, migration_statements(result))
        print_statements(console, verdict_statements(result, judge_run(result)))
        print_statements(console, host_statements(result))

    def _output_folder(self) -> Path:
        """That of `--out`, or else a fresh one, which the first call makes."""
        self._folder = self._folder or fresh_folder(self._plans.algorithm)
        return self._folder

    def _run_slots(self) -> None:
        plans = self._plans
        shown = plans.scenario.with_slots(plans.slots)
        print_heading(
            self._console, shown, plans.algorithm, plans.seed, DelayModel.of(plans.options)
        )
        measurements.print_slot_header(self._console, simulated=self.simulated)
        for number in range(1, plans.slots + 1):
            self.slots.append(plans.observe(self._next_slot(number)))
            if self._save_is_due():
                self._save()
            measurements.print_slot(self._console, self.slots[-1])

    def _conclude(self) -> ExitStatus:
        if not self.slots:
            return ExitStatus.DONE
        result = self._save()
        self._console.print()
        measurements.print_services(self._console, result)
        self._console.print()
        print_programs(self._console, result)
        self._print_statements(result)
        self.finish_files(result)
        verdict = judge_run(result)
        if verdict.untrusted:
            return ExitStatus.MACHINE
        return ExitStatus.VERDICT if verdict.over_budget else ExitStatus.DONE

    def _result(self) -> Result:
        return self._plans.result(self.slots, self._options)

    def _save(self) -> Result:
        result = self._result()
        write_result(result, self._output_folder())
        return result
