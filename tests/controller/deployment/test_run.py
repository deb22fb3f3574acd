"""The deployment loop, with a stand-in for the network."""

import time
from unittest.mock import Mock

import pytest

from controller.cli.deploy_runner import Outputs, run_and_show
from controller.deployment import run
from controller.deployment.run import DeploySettings, LiveRun
from controller.placement.algorithm import SolverOptions
from controller.runs.plans import plans_from_algorithm
from emulation.measurement.fidelity import fidelity_of
from emulation.model.observations import BuildInfo, Transfer, Transition, Window
from emulation.testbed import Measurement
from tests.builders import line_scenario, planned, user


def stand_in(monkeypatch, delays_ms, buffer_bytes=212_992):
    expected_ms = {name: [13.0] * len(delays) for name, delays in delays_ms.items()}
    bed = Mock(info=BuildInfo("paced", "netem", {}, {}, buffer_bytes), init_pid=0)
    bed.apply.return_value = Transition()
    bed.start_programs.side_effect = lambda spec: spec
    window = Window(delays_ms, (), ())
    fidelity = fidelity_of(delays_ms, expected_ms)
    bed.measure.side_effect = lambda *_, **__: Measurement(
        10, window, expected_ms, fidelity, bed.apply.call_args.args[0]
    )
    monkeypatch.setattr(run, "Testbed", lambda *_: bed)
    return bed


def test_holding_a_slot_without_users_does_not_spin(monkeypatch):
    bed = stand_in(monkeypatch, {})
    scenario = line_scenario(user("u", last_slot=1), slots=2)
    with LiveRun(scenario, DeploySettings(dilation=10)) as live:
        live.deploy_slot(planned(scenario)[1])
        bed.measure.side_effect = [bed.measure(), AssertionError("it did not wait")]
        monkeypatch.setattr(time, "sleep", Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            live.hold()


@pytest.mark.parametrize(
    ("last_ms", "buffer_bytes", "told"),
    [(None, 212_992, True), (None, 16 << 20, False), (99.0, 212_992, False)],
)
def test_frames_lost_with_small_buffers_come_with_the_fix(
    monkeypatch, tmp_path, capsys, last_ms, buffer_bytes, told
):
    stand_in(monkeypatch, {"u": [13.0, last_ms]}, buffer_bytes)
    monkeypatch.setattr("signal.signal", Mock())
    monkeypatch.setattr("controller.cli.deploy_runner._Run.finish_files", Mock())
    plans = plans_from_algorithm(line_scenario(user("u")), "migh", 1, SolverOptions())
    outputs = Outputs(tmp_path, False, False, "127.0.0.1", 0)
    assert run_and_show(plans, DeploySettings(dilation=10), outputs, hold=False) == 3
    assert ("net.core.rmem_max" in capsys.readouterr().err) is told


def test_an_interruption_that_holds_a_repeated_copy_is_named(monkeypatch):
    bed = stand_in(monkeypatch, {"u": [13.0]})
    copies = [Transfer(name, 0, "core", "core", 1, 70.0, name == "slow") for name in ("slow", "u")]
    bed.apply.return_value = Transition(tuple(copies))
    monkeypatch.setattr(run, "notice", Mock())
    scenario = line_scenario(user("u"))
    with LiveRun(scenario, DeploySettings(dilation=10)) as live:
        live.deploy_slot(planned(scenario)[0])
    assert "state of slow had" in run.notice.call_args.args[0]
