"""An untrusted slot is measured again, slower, a bounded number of times."""

import pytest

from controller.deployment import run, validity
from controller.deployment.run import DeploySettings, LiveRun
from controller.deployment.validity import retry_reason
from emulation import dilation, fidelity
from emulation.dilation import DilationChooser
from emulation.fidelity import Fidelity
from emulation.observations import Window
from emulation.testbed import Measurement
from tests.builders import line_scenario, planned, user
from tests.emulation.deployments import deployment, flow, vnf


def deployed(scenario):
    with LiveRun(scenario, DeploySettings()) as live:
        return live.deploy_slot(planned(scenario)[0]).emulation


@pytest.mark.emulated
def test_a_first_guess_that_is_too_low_is_recorded_and_raised_until_trusted(monkeypatch):
    monkeypatch.setattr(dilation, "estimate", lambda _: 1.0)
    monkeypatch.setattr(run, "_MAX_RETRIES", 12)
    emulation = deployed(line_scenario(user("u"), cores=(4, 0, 0), frame_ms=1))
    dilations = [retry.dilation for retry in emulation.retries] + [emulation.dilation]
    assert emulation.trusted
    assert dilations[0] == 1 < dilations[-1]
    assert dilations == sorted(set(dilations))
    assert all(retry.distrust for retry in emulation.retries)


@pytest.mark.emulated
def test_retries_end(monkeypatch):
    monkeypatch.setattr(dilation, "estimate", lambda _: 1.0)
    for module in fidelity, validity:
        monkeypatch.setattr(module, "TRUSTED_P95_ERROR", 0)
    emulation = deployed(line_scenario(user("u"), frame_ms=2))
    assert (emulation.trusted, len(emulation.retries)) == (False, 4)


def test_the_dilation_falls_while_there_is_room_and_rises_near_the_limit():
    server = vnf("v", "gnb")
    spec = deployment([server], [flow("u", server)])

    def after(median_error):
        chooser = DilationChooser()
        chooser.learn(chooser.first(spec), Fidelity(median_error, median_error, 0))
        return chooser.first(spec)

    assert after(0.001) < DilationChooser().first(spec) < after(0.02)


@pytest.mark.parametrize(
    ("measured_ms", "expected_ms", "again"), [(19, 13, False), (50, 13, True), (20.5, 20, False)]
)
def test_a_stall_that_breaks_only_one_users_budget_is_measured_again(
    measured_ms, expected_ms, again
):
    (outcome,) = planned(line_scenario(user("u")))
    window = Window({"u": [13] * 18 + [measured_ms] * 2}, (), ())
    measurement = Measurement(10, window, {"u": [expected_ms] * 20}, Fidelity(0.01, 0.02, 0))
    assert bool(retry_reason(outcome, measurement)) is again
