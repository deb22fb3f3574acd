"""What the emulator is told, against figures worked out by hand."""

import pytest

from controller.deployment.specs import deployment_spec
from tests.builders import line_scenario, planned, user


def test_a_plan_becomes_bytes_and_milliseconds():
    *_, before, outcome = planned(line_scenario(user("u", "webcasting"), slots=3))
    spec = deployment_spec(outcome, before.plan, phase_seed=1)
    (flow,) = spec.flows
    assert flow.frame_bytes == 37_500  # 30 Mbit/s for 10 ms
    assert flow.air_ms == pytest.approx(1.001, abs=1e-5)
    assert flow.legs == (("gnb", "core", "cloud"), ("cloud",), ("cloud", "core", "gnb"))
    assert [stage.state_bytes for stage in flow.stages] == [750_000] * 2  # 0.1 x 30 x 2 Mbit
    # 300 kbit at 4 cycles a bit and 1.5 GHz.
    assert [i.service_ms(flow.frame_bytes) for i in spec.instances] == pytest.approx([0.8, 0.8])


def test_phases_follow_the_seed_or_are_aligned():
    (outcome,) = planned(line_scenario(user("a"), user("b")))

    def phases(seed):
        return [flow.phase_ms for flow in deployment_spec(outcome, outcome.plan, seed).flows]

    assert phases(1) == phases(1) != phases(2)
    assert len(set(phases(1))) == 2 and all(0 <= phase < 10 for phase in phases(1))
    assert phases(None) == [0, 0]
