"""Ctrl-C and SIGTERM as `ctl deploy` ends. The signals are real; the network is a stand-in."""

import json
import signal
from unittest.mock import MagicMock, Mock

import pytest

from controller.cli import deploy_runner
from controller.cli.deploy_runner import Outputs, run_and_show
from controller.deployment.run import DeploySettings
from controller.placement.algorithm import SolverOptions
from controller.reporting.html import run as run_report
from controller.reporting.terminal import measurements
from controller.results import writing
from controller.results.recording import record_slot
from controller.results.records import EmulationRecord
from controller.runs.plans import plans_from_algorithm
from emulation.errors import EmulationError
from tests.builders import line_scenario, user

SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
MOMENTS = {
    "saving the last slot": (writing, "write_atomically", 4),
    "printing the last slot": (measurements, "print_slot", 2),
    "saving once more": (writing, "write_atomically", 7),
    "printing the summary": (measurements, "print_services", 1),
    "making the report": (run_report, "render_page", 1),
    "writing the report": (run_report, "write_page", 1),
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
    live = MagicMock()
    live.__enter__.return_value = live
    live.deploy_slot.side_effect = lambda outcome: record_slot(outcome, {}, emulation)
    monkeypatch.setattr(deploy_runner, "LiveRun", Mock(return_value=live))
    monkeypatch.setattr(deploy_runner._Run, "_buffers", Mock(state="ok"), raising=False)
    return live


def signal_at(monkeypatch, number, module, name, call):
    """Sends the signal to this process as the `call`-th call of a function begins."""
    function, calls = getattr(module, name), []

    def signalling(*arguments, **keywords):
        calls.append(name)
        if len(calls) == call:
            signal.raise_signal(number)
        return function(*arguments, **keywords)

    monkeypatch.setattr(module, name, signalling)


def deploy(folder, hold=False):
    plans = plans_from_algorithm(line_scenario(user("u"), slots=2), "migh", 1, SolverOptions())
    outputs = Outputs(folder, False, True, "127.0.0.1", 0)
    try:
        return run_and_show(plans, DeploySettings(), outputs, hold)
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
    signal_at(monkeypatch, signal.SIGINT, live, "deploy_slot", 2)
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
    signal_at(monkeypatch, signal.SIGTERM, live, "hold", 1)
    assert deploy(tmp_path, hold=True) == 0


def test_a_signal_that_nohup_ignores_stays_ignored(monkeypatch, tmp_path, live):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal_at(monkeypatch, signal.SIGHUP, *MOMENTS["making the report"])
    assert deploy(tmp_path) == 0
