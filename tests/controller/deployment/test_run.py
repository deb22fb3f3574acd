"""The deployment loop, with a stand-in for the network."""

import time
from unittest.mock import Mock

import pytest

from controller.deployment import backend
from controller.deployment.backend import EmulatorBackend
from controller.placement.algorithm import SolverOptions
from controller.runs.plans import plans_from_algorithm
from controller.settings import BackendSettings
from emulation.measurement.fidelity import fidelity_of
from emulation.model.observations import BuildInfo, Transfer, Transition, Window
from emulation.testbed import Measurement
from tests.builders import line_scenario, planned, user
from tests.controller.cli import stand_in_testbed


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
    monkeypatch.setattr(backend, "Testbed", lambda *_: bed)
    return bed


def test_holding_a_slot_without_users_does_not_spin(monkeypatch):
    bed = stand_in(monkeypatch, {})
    scenario = line_scenario(user("u", last_slot=1), slots=2)
    with EmulatorBackend(scenario, 1, BackendSettings(dilation=10)) as live:
        live.run_slot(planned(scenario)[1])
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
    monkeypatch.setattr("emulation.host.requirements.require_host", Mock())
    plans = plans_from_algorithm(line_scenario(user("u")), "migh", 1, SolverOptions())
    assert stand_in_testbed.deploy(plans, tmp_path, dilation=10) == 3
    assert ("net.core.rmem_max" in capsys.readouterr().err) is told


def test_an_interruption_that_holds_a_repeated_copy_is_named(monkeypatch):
    bed = stand_in(monkeypatch, {"u": [13.0]})
    copies = [Transfer(name, 0, "core", "core", 1, 70.0, name == "slow") for name in ("slow", "u")]
    bed.apply.return_value = Transition(tuple(copies))
    monkeypatch.setattr(backend, "notice", Mock())
    scenario = line_scenario(user("u"))
    with EmulatorBackend(scenario, 1, BackendSettings(dilation=10)) as live:
        live.run_slot(planned(scenario)[0])
    assert "state of slow had" in backend.notice.call_args.args[0]
