"""What the emulator is told, against figures worked out by hand."""

from typing import get_args

import pytest

from controller.simulation.specs import deployment_spec
from emulation.model.traffic import PATTERNS
from tests.builders import line_scenario, planned, service, user
from topologies.scenario.traffic import Pattern


def test_a_plan_becomes_bytes_and_milliseconds():
    *_, before, outcome = planned(line_scenario(user("u", "webcasting"), slots=3))
    spec = deployment_spec(outcome, before.plan, seed=1)
    (flow,) = spec.flows
    assert flow.traffic.frame_bytes == 37_500  # 30 Mbit/s for 10 ms
    assert flow.air_ms == pytest.approx(1.001, abs=1e-5)
    assert flow.legs == (("gnb", "core", "cloud"), ("cloud",), ("cloud", "core", "gnb"))
    assert [stage.state_bytes for stage in flow.stages] == [750_000] * 2  # 0.1 x 30 x 2 Mbit
    # 300 kbit at 4 cycles a bit and 1.5 GHz.
    assert [i.service_ms(37_500) for i in spec.instances] == pytest.approx([0.8, 0.8])


def test_phases_follow_the_seed_or_are_aligned():
    (outcome,) = planned(line_scenario(user("a"), user("b")))

    def phases(seed, aligned=False):
        return [
            f.traffic.phase for f in deployment_spec(outcome, outcome.plan, seed, aligned).flows
        ]

    assert phases(1) == phases(1) != phases(2)
    assert len(set(phases(1))) == 2 and all(0 <= phase < 1 for phase in phases(1))
    assert phases(1, aligned=True) == [0, 0]


def test_the_scenarios_patterns_are_the_emulators():
    assert set(get_args(Pattern)) == set(PATTERNS)


def test_a_service_brings_its_period_its_pattern_and_its_ratios():
    video = service(8) | {"frame_ms": 25, "traffic": {"pattern": "xr", "jitter_ms": 1}}
    video["chain"][0]["output_ratio"] = 0.5
    scenario = line_scenario(user("u", "video"), slots=2, services={"video": video})
    first, second = (deployment_spec(each, each.plan, 1) for each in planned(scenario))
    (flow,) = first.flows
    assert (first.period_ms, flow.traffic.pattern, flow.traffic.jitter_ms) == (25, "xr", 1)
    assert first.leg_bytes(flow, flow.traffic.frame_bytes) == [25_000, 12_500]
    assert flow.traffic.seed != second.flows[0].traffic.seed


@pytest.mark.parametrize(("scale", "sizes"), [(False, (1000, 4000)), (True, (5000, 20_000))])
def test_a_trace_is_sent_as_it_is_unless_it_is_scaled_to_the_rate(scale, sizes):
    frames = {"times_ms": [0, 10], "bytes": [1000, 4000], "loop_ms": 40}
    traffic = {"pattern": "trace", "frames": frames, "scale_to_rate": scale}
    services = {"video": service(5) | {"traffic": traffic}}
    (outcome,) = planned(line_scenario(user("u", "video"), services=services))
    (flow,) = deployment_spec(outcome, outcome.plan, 1).flows
    assert (flow.traffic.trace.sizes, flow.traffic.frame_ms) == (sizes, 20)
