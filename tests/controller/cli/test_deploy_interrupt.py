"""Ctrl-C and SIGTERM as `ctl deploy` ends. The signals are real; the network is a stand-in."""

import json
import signal
from pathlib import Path
from unittest.mock import Mock

import pytest

from controller.placement.algorithm import SolverOptions
from controller.reporting.html import run as run_report
from controller.reporting.terminal import measurements
from controller.results import writing
from controller.results.recording import record_slot
from controller.results.records import EmulationRecord
from controller.runs.plans import plans_from_algorithm
from emulation.errors import EmulationError
from tests.builders import line_scenario, user
from tests.controller.cli import stand_in_testbed

SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


def holds_both_slots(result, *_):
    return len(result.slots) == 2


def is_in_place_for_both_slots(_, target):
    return target.name == "users.csv" and '"slot": 2' in target.with_name("result.json").read_text()


MOMENTS = {
    "saving the last slot": (writing, "result_json", holds_both_slots),
    "between the renames": (Path, "replace", is_in_place_for_both_slots),
    "printing the last slot": (measurements, "print_slot", lambda _, slot: slot.slot == 2),
    "printing the summary": (measurements, "print_services"),
    "making the report": (run_report, "render_page"),
    "writing the report": (run_report, "write_page"),
}


@pytest.fixture(autouse=True)
def default_handlers():
    defaults = signal.default_int_handler, signal.SIG_DFL, signal.SIG_DFL
    before = list(map(signal.signal, SIGNALS, defaults))
    yield
    for number, handler in zip(SIGNALS, before, strict=True):
        signal.signal(number, handler)


@pytest.fixture
def live(monkeypatch):
    """The running deployment, in which every slot is trusted."""
    emulation = EmulationRecord(dilation=10, cpu_limit="paced", trusted=True)
    stand_in = stand_in_testbed.stand_in_backend(
        monkeypatch, lambda outcome: record_slot(outcome, {}, emulation)
    )
    return stand_in.return_value


def signal_at(monkeypatch, number, module, name, applies=lambda *_: True):
    """Sends the signal to this process as each call of a function begins that it `applies` to."""
    function = getattr(module, name)

    def signalling(*arguments, **keywords):
        if applies(*arguments):
            signal.raise_signal(number)
        return function(*arguments, **keywords)

    monkeypatch.setattr(module, name, signalling)


def deploy(folder, hold=False):
    plans = plans_from_algorithm(line_scenario(user("u"), slots=2), "migh", 1, SolverOptions())
    try:
        return stand_in_testbed.deploy(plans, folder, as_json=True, hold=hold)
    except KeyboardInterrupt:
        pytest.fail("the interrupt was not handled")


def saved_result(folder):
    """The result file's data. Every other file must be there too, and no temporary one."""
    assert {file.name for file in folder.iterdir()} == set(writing.RUN_FILES)
    assert (folder / "report.html").read_text().rstrip().endswith("</html>")
    return json.loads((folder / "result.json").read_text())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("moment", MOMENTS)
def test_a_late_signal_leaves_every_file_and_exits_130(
    monkeypatch, tmp_path, capsys, live, number, moment
):
    signal_at(monkeypatch, number, *MOMENTS[moment])
    assert deploy(tmp_path, hold=True) == 130
    result = saved_result(tmp_path)
    assert len(result["slots"]) == 2
    assert json.loads(capsys.readouterr().out) == result
    live.hold.assert_not_called()
    live.__exit__.assert_called_once()


def test_a_second_signal_does_not_stop_the_report_of_a_stopped_run(monkeypatch, tmp_path, live):
    signal_at(monkeypatch, signal.SIGINT, live, "run_slot", lambda o, _: o.demand.slot == 2)
    signal_at(monkeypatch, signal.SIGINT, *MOMENTS["making the report"])
    assert deploy(tmp_path) == 130
    assert len(saved_result(tmp_path)["slots"]) == 1


def test_a_signal_hides_neither_the_report_nor_the_error_of_a_failed_run(
    monkeypatch, tmp_path, live
):
    monkeypatch.setattr(measurements, "print_slot", Mock(side_effect=EmulationError))
    signal_at(monkeypatch, signal.SIGTERM, *MOMENTS["making the report"])
    with pytest.raises(EmulationError):
        deploy(tmp_path)
    assert len(saved_result(tmp_path)["slots"]) == 1


def test_a_signal_ends_the_holding_with_the_status_of_the_run(monkeypatch, tmp_path, live):
    live.hold.side_effect = AssertionError("the signal did not end the holding")
    signal_at(monkeypatch, signal.SIGTERM, live, "hold")
    assert deploy(tmp_path, hold=True) == 0


def test_a_signal_that_nohup_ignores_stays_ignored(monkeypatch, tmp_path, live):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal_at(monkeypatch, signal.SIGHUP, *MOMENTS["making the report"])
    assert deploy(tmp_path) == 0
