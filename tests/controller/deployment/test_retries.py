"""An untrusted slot is measured again, slower, a bounded number of times."""

from unittest.mock import Mock

import pytest

from controller.deployment import backend, slot_records
from controller.deployment.backend import EmulatorBackend
from controller.deployment.slot_records import host_state, retry_reason
from controller.settings import BackendSettings
from emulation.measurement import dilation, fidelity
from emulation.measurement.fidelity import Fidelity
from emulation.model.observations import HostLoad, Window
from emulation.testbed import Measurement
from tests.builders import line_scenario, planned, user


def deployed(scenario):
    with EmulatorBackend(scenario, 1, BackendSettings()) as live:
        return live.run_slot(planned(scenario)[0]).emulation


@pytest.mark.emulated
def test_a_first_guess_that_is_too_low_is_recorded_and_raised_until_trusted(monkeypatch):
    monkeypatch.setattr(dilation, "estimates", lambda _: {"load": 1.0})
    monkeypatch.setattr(backend, "_MAX_RETRIES", 12)
    # 60,000 frames a second, which even an idle machine cannot handle in real time.
    users = map(user, "abc")
    emulation = deployed(line_scenario(*users, cores=(4, 0, 0), frame_ms=0.05))
    dilations = [retry.dilation for retry in emulation.retries] + [emulation.dilation]
    assert emulation.trusted
    assert dilations[0] == 1 < dilations[-1]
    assert dilations == sorted(set(dilations))
    assert all(retry.distrust for retry in emulation.retries)


@pytest.mark.emulated
def test_retries_end(monkeypatch):
    monkeypatch.setattr(dilation, "estimates", lambda _: {"load": 1.0})
    for module in fidelity, slot_records:
        monkeypatch.setattr(module, "TRUSTED_P95_ERROR", 0)
    emulation = deployed(line_scenario(user("u"), frame_ms=2))
    assert (emulation.trusted, len(emulation.retries)) == (False, 4)


@pytest.mark.parametrize(
    ("measured_ms", "expected_ms", "again"), [(19, 13, False), (50, 13, True), (20.5, 20, False)]
)
def test_a_stall_that_breaks_only_one_users_budget_is_measured_again(
    measured_ms, expected_ms, again
):
    (outcome,) = planned(line_scenario(user("u")))
    window = Window({"u": [13] * 18 + [measured_ms] * 2}, (), ())
    expected = {"u": [expected_ms] * 20}
    measurement = Measurement(10, window, expected, Fidelity(0.01, 0.02, 0), Mock())
    assert bool(retry_reason(outcome, measurement)) is again


@pytest.mark.parametrize(
    ("p95_error", "stalls_ms", "busy_share", "state"),
    [
        (0.02, (1.0,), 0.9, "quiet"),
        (0.02, (30.0,), 0.3, "stalled"),
        (0.2, (30.0,), 0.3, "stalled"),
        (0.2, (30.0,), 0.9, "overloaded"),
        (0.2, (), 0.5, "overloaded"),
    ],
)
def test_a_stalled_host_is_told_from_an_overloaded_one(p95_error, stalls_ms, busy_share, state):
    window = Window({"u": [13] * 20}, (), (), host=HostLoad(1000, stalls_ms, busy_share))
    assert host_state(Measurement(10, window, {}, Fidelity(0.01, p95_error, 0), Mock())) == state
