"""Takes a run to its end, and keeps its finished slots in a folder however it ends."""

import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from controller.results.records import Result, SlotRecord
from controller.results.writing import (
    RESULT_FILE,
    RUN_FILES,
    remove_if_empty,
    run_folder,
    write_result,
)
from controller.runs.run import Run
from controller.system.interrupts import InterruptGuard

UNFINISHED_FOLDER = "unfinished"
_SAVE_INTERVAL_S = 10


@dataclass(frozen=True)
class Destination:
    folder: Path
    force: bool = False
    holds_the_plans: bool = False
    """Its result then stays until the new one is complete. Until then, slots go to a subfolder."""
    is_fresh: bool = False
    """It was made for this run, and is removed if no slot is finished."""


class RunListener:
    """Follows `finish_run`. Override what is of interest."""

    def start(self, run: Run, stack: ExitStack) -> None:
        """Enters the run, which may build a network."""
        stack.enter_context(run)

    def next_slot(self, run: Run) -> SlotRecord:
        return next(iter(run))

    def slot_saved(self, slot: SlotRecord) -> None: ...

    def finished(self, result: Result, error: BaseException | None) -> None:
        """The slots have ended, and are saved. `error` is what ended them early."""

    def written(self, folder: Path) -> None:
        """All files are there, and no signal was let through since `finished`."""


def finish_run(
    run: Run, destination: Destination | None, listener: RunListener, stack: ExitStack
) -> Result:
    """The testbed stays up until `stack` closes. Ctrl-C waits until the files are written."""
    with ExitStack() as lock, InterruptGuard() as guard:
        if destination:
            lock.enter_context(run_folder(destination.folder, force=destination.force))
            lock.callback(remove_if_empty, [destination.folder] * destination.is_fresh)
        error: BaseException | None = None
        try:
            listener.start(run, stack)
            _run_slots(run, destination, listener)
            guard.deferring = True
        except (Exception, KeyboardInterrupt) as raised:
            guard.deferring, error = True, raised
            if not run.slots:
                raise
        result = run.result()
        folder = _save(run, result, destination) if destination else None
        listener.finished(result, error)
        if folder:
            if run.settings.sends_frames:  # only now, since it takes CPU time from a measurement
                from controller.reporting.html.run import write_run_report

                write_run_report(result, folder)
            listener.written(folder)
    if error or guard.interrupted:
        raise error or KeyboardInterrupt
    return result


def _run_slots(run: Run, destination: Destination | None, listener: RunListener) -> None:
    """Saving on the way outlasts `kill -9`. It can take longer than a slot without a testbed."""
    saved_s = time.monotonic()
    while len(run.slots) < run.plans.slots:
        slot = listener.next_slot(run)
        if destination and (run.emulator or time.monotonic() - saved_s >= _SAVE_INTERVAL_S):
            _save(run, run.result(), destination)
            saved_s = time.monotonic()
        listener.slot_saved(slot)


def _save(run: Run, result: Result, destination: Destination) -> Path:
    folder, unfinished = destination.folder, destination.folder / UNFINISHED_FOLDER
    if not (destination.holds_the_plans and (folder / RESULT_FILE).exists()):
        write_result(result, folder)
    elif len(run.slots) < run.plans.slots:
        with run_folder(unfinished, force=True):
            write_result(result, unfinished)
        return unfinished
    else:
        write_result(result, folder)
        with suppress(OSError):
            for name in RUN_FILES:
                (unfinished / name).unlink(missing_ok=True)
            unfinished.rmdir()
    return folder
