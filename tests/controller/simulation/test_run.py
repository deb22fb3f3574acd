"""Simulated slots: their figures, their transitions, and the traffic that is refused."""

from dataclasses import replace

import pytest

from controller.deployment.preflight import check_slot_traffic, check_slot_transition
from controller.results.delay_summaries import delay_records, service_figures
from controller.simulation.backend import SimulatorBackend
from controller.simulation.limits import check_transition
from controller.simulation.specs import deployment_spec
from emulation.simulator.transitions import schedule_between
from tests.builders import line_scenario, planned, service, user
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario


def simulated(scenario, **settings):
    run = SimulatorBackend(**{"seed": 1, "frames": 1000} | settings)
    return [run.run_slot(outcome) for outcome in planned(scenario)]


def on_the_gnb(*users, **services):
    return line_scenario(*users, cores=(4, 0, 0), services=services)


def looped(times_ms, sizes, loop_ms):
    frames = {"times_ms": times_ms, "bytes": sizes, "loop_ms": loop_ms}
    return {"traffic": {"pattern": "trace", "frames": frames}}


def test_tails_count_the_frames_of_a_trace_that_are_too_large_for_the_budget():
    # 15 cycles a bit at 1.5 GHz: 0.08 ms a kB. One frame in 50 takes 16 ms, the others 0.08.
    trace = looped([20 * n for n in range(50)], [200_000] + [1000] * 49, 1000)
    (slot,) = simulated(on_the_gnb(user("u", "s"), s=service(2, 10, cycles=[15]) | trace))
    figures = slot.users[0].simulated
    assert (figures.frames, figures.lost, figures.on_time) == (1000, 0, 0.98)
    expected_ms = [2.082, 2.082, 18.002, 2.002 + 0.02 * 16 + 0.98 * 0.08]
    got_ms = [figures.p50_ms, figures.p95_ms, figures.p99_ms, figures.mean_ms]
    assert got_ms == pytest.approx(expected_ms, abs=1e-3)
    assert slot.simulation.services["s"].satisfied_share == 0
    assert (slot.users[0].measured, slot.emulation) == (None, None)


def test_a_user_is_satisfied_above_99_percent_and_a_lost_frame_is_late():
    (outcome,) = planned(line_scenario(user("a"), user("b")))
    delays_ms = {"a": [5.0] * 198 + [None, 21.0], "b": [20.0] * 199 + [None]}
    records = delay_records(outcome, delays_ms)
    assert [(r.on_time, r.satisfied, r.lost) for r in records.values()] == [
        (0.99, False, 1),
        (0.995, True, 1),
    ]
    pooled, _ = service_figures(outcome, delays_ms)["ima"]
    assert (pooled.satisfied_share, pooled.percentiles_ms["100"]) == (0.5, 21)


def test_every_user_has_its_frames_counted_whatever_its_period():
    services = {"fast": service() | {"frame_ms": 2}, "slow": service() | {"frame_ms": 70}}
    scenario = line_scenario(user("a", "fast"), user("b", "slow"), services=services)
    (slot,) = simulated(scenario, frames=30)
    assert [each.simulated.frames for each in slot.users] == [30, 30]


def test_a_seed_gives_the_same_figures_and_another_seed_others():
    scenario = on_the_gnb(user("u", "s"), s=service(50) | {"traffic": "poisson"})
    first, again, other = (simulated(scenario, seed=seed)[0].users for seed in (1, 1, 2))
    assert first == again != other


def test_failures_give_simulated_outages_and_moves_give_interruptions():
    slots = simulated(load_scenario("failures"), frames=5)
    assert any(outage.outage_ms for slot in slots for outage in slot.simulation.outages)
    moves = [move for slot in slots for move in slot.simulation.migrations]
    assert len(moves) == sum(len(slot.moves) for slot in slots) > 0
    assert all((move.interruption_ms is None) == move.state_lost for move in moves)


def test_an_overloaded_queue_is_named_by_a_simulation_and_refused_by_a_deployment():
    scenario = on_the_gnb(user("u", "s"), s=service() | looped([0], [400_000], 10))
    (queue,) = simulated(scenario, frames=50)[0].simulation.overloaded
    assert queue.queue.endswith("on gnb") and queue.load == pytest.approx(320 / 150)
    (outcome,) = planned(scenario)
    with pytest.raises(InputError, match="grows without end, at a load of 213"):
        check_slot_traffic(outcome, deployment_spec(outcome, outcome.plan, 1), 20, None)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (service(5, 1e9) | {"frame_ms": 200_000}, "125,000,000 bytes is over the limit"),
        (service(1e-3, 1e9) | {"frame_ms": 1e8}, "steps, over the limit"),
        (service() | looped([0, 1], [99, 99], 10**11), "steps, over the limit"),
    ],
    ids=["large frame", "long period", "long pause"],
)
def test_traffic_that_is_too_much_is_refused_at_once(other, message):
    scenario = on_the_gnb(user("a", "s"), user("b", "other"), s=service(), other=other)
    with pytest.raises(InputError, match=message):
        simulated(scenario)


def test_a_service_that_nobody_uses_does_not_change_an_outage():
    def outages(**more):
        events = [{"slot": 2, "node": "cloud", "compute": "down"}]
        services = {"s": service(5, 100), **more}
        scenario = line_scenario(user("u", "s"), slots=2, services=services, events=events)
        return [each.outage_ms for each in simulated(scenario, frames=5)[1].simulation.outages]

    (outage_ms,) = outages()
    assert outages(idle=service() | {"frame_ms": 0.01}) == [outage_ms]
    assert outage_ms > 10


def test_a_transition_that_waits_out_a_long_pause_is_refused_at_once():
    events = [{"slot": 2, "node": "cloud", "compute": "down"}]
    rare = service(5, 100) | looped([0, 1, 2, 3], [99] * 4, 10**9)
    services = {"s": service(5, 100), "rare": rare}
    users = user("u", "s"), user("v", "rare")
    before, after = planned(line_scenario(*users, slots=2, services=services, events=events))
    specs = (deployment_spec(each, before.plan, 1) for each in (before, after))
    with pytest.raises(InputError, match=r"the change of plan takes .* steps"):
        check_transition(schedule_between(*specs), 2)


def test_a_deployment_refuses_a_change_of_plan_that_would_wait_for_days():
    traffic = looped([0, 10], [99, 99], 10**9)
    (outcome,) = planned(line_scenario(user("u", "s"), services={"s": service() | traffic}))
    spec = deployment_spec(outcome, outcome.plan, 1)
    (flow,) = spec.flows
    before = replace(spec, flows=(replace(flow, legs=flow.legs[::-1]),))
    with pytest.raises(InputError, match="the change of plan takes about"):
        check_slot_transition(before, spec, 12, 2)
