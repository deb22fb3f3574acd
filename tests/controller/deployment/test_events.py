"""Links and servers that fail and come back: in plans, and on the running network."""

import csv
import json

import pytest
from pydantic import ValidationError

from controller import api
from controller.deployment import preflight
from controller.placement.algorithm import SolverOptions
from controller.placement.registry import algorithm_names
from controller.runs.plans import plans_from_algorithm
from controller.runs.run import Run
from controller.settings import BackendSettings
from emulation.measurement import resource_estimate
from tests.builders import ctl, line_scenario, user
from tests.controller.cli import stand_in_testbed
from tests.live import deploying, write_scenario

BACKHAUL = ["cloud", "core"]


def eventful(*events, users=None, cores=(0, 2, 48)):
    users = users or [user(f"u{n}") for n in range(4)]
    return line_scenario(*users, slots=3, cores=cores, events=events)


def served(result):
    return [len(slot.users) for slot in result.slots]


@pytest.mark.parametrize("algorithm", algorithm_names())
@pytest.mark.parametrize(
    ("target", "key"), [({"node": "cloud"}, "compute"), ({"link": BACKHAUL}, "state")]
)
def test_every_algorithm_replans_and_users_without_room_return_later(algorithm, target, key):
    scenario = eventful({"slot": 2, **target, key: "down"}, {"slot": 3, **target, key: "Up"})
    result = api.plan(scenario, algorithm)
    assert served(result) == [4, 3, 4]
    failed = result.slots[1]
    assert {instance.node for instance in failed.instances} == {"core"}
    tries_no_cut_off_server = algorithm in ("edge-first", "cloud-first", "always-migrate")
    cause = "node-cores" if key == "compute" or tries_no_cut_off_server else "route"
    assert failed.rejected[0].reason.startswith(cause)
    assert all(move.state_lost and move.source == "cloud" for move in failed.moves)
    assert failed.state_mbit == 0
    assert [u.age for u in result.slots[2].users if u.id == failed.rejected[0].id] == [0]
    assert api.verify(result) == []


def test_lost_state_costs_nothing_and_the_solver_proves_that():
    scenario = eventful({"slot": 2, "node": "cloud", "compute": "down"}, users=[user("u")])
    slot = api.plan(scenario, "costm").slots[1]
    assert (slot.status, slot.moved_users, len(slot.moves)) == ("optimal", 1, 2)
    assert slot.gap == pytest.approx(0, abs=1e-3)
    assert slot.cost == pytest.approx(2 * 60 + 10 * 0.1 + 3 * 0.05)


def test_a_slower_link_holds_until_it_is_changed_again():
    scenario = eventful({"slot": 2, "link": BACKHAUL, "rate_mbps": 100}, users=[user("u")])
    first, second, third = (slot.users[0].model_ms for slot in api.plan(scenario).slots)
    assert second == third == pytest.approx(first + 2 * 10 * 5 * (1 / 100 - 1 / 4000))


def test_a_plan_that_ignores_a_failure_does_not_verify():
    result = api.plan(eventful())
    failing = eventful({"slot": 2, "node": "cloud", "compute": "down"})
    violations = api.verify(result.model_copy(update={"scenario": failing}))
    assert {(v.slot, v.constraint) for v in violations} == {(2, "node-cores"), (3, "node-cores")}


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([{"node": "clod", "compute": "down"}], "Did you mean 'cloud'"),
        ([{"link": ["gnb", "cloud"], "state": "down"}], "no link joins"),
        ([{"node": "core", "state": "down"}], "does not say what changes"),
        ([{"link": BACKHAUL}], "does not say what changes"),
        ([{"link": BACKHAUL, "delay_ms": -1}], "greater than or equal to 0"),
        ([{"node": "core", "compute": "up", "delay_ms": 0}], "does not say what changes"),
        ([{"link": BACKHAUL, "delay_ms": 0}, {"link": BACKHAUL, "delay_ms": 0}], "its delay_ms"),
        ([{"link": BACKHAUL, "rate_mbps": 0}], "greater than 0"),
        ([{"link": BACKHAUL, "state": "up"}, {"link": BACKHAUL[::-1], "state": "down"}], "earlier"),
    ],
)
def test_a_wrong_event_is_refused(events, expected):
    with pytest.raises(ValidationError, match=expected):
        eventful(*({"slot": 2, **event} for event in events))


def test_the_bundled_scenario_shows_its_failures():
    done = ctl("plan", "failures")
    assert done.returncode == 0
    assert "Slot 8: the server of cloud is down; the server of west is down." in done.stdout
    assert "rejected, in 1 of 9 slots" in done.stdout
    assert "with the state lost" in done.stdout


@pytest.mark.emulated
@pytest.mark.parametrize(
    ("target", "key"), [({"node": "cloud"}, "compute"), ({"link": BACKHAUL}, "state")]
)
def test_a_failure_hits_the_running_network_and_its_outage_is_measured(tmp_path, target, key):
    scenario = eventful({"slot": 2, **target, key: "down"}, {"slot": 3, **target, key: "up"})
    with deploying(tmp_path, write_scenario(tmp_path, scenario), "--hold") as run:
        run.wait_for_hold()
        assert run.metric("mecbed_outage_seconds_count", service="ima") == 3
        assert run.metric("mecbed_cut_off_users_total") == 1
        assert run.metric("mecbed_lost_states_total") == 6
        assert run.metric("mecbed_vnf_deaths_total") == 0
    before, during, after = (slot["emulation"] for slot in run.result()["slots"])
    assert all(slot["trusted"] for slot in (before, during, after))
    assert not before["outages"] and not after["outages"]
    assert all(each["lost"] >= 1 for each in during["outages"])
    lengths_ms = [each["outage_ms"] for each in during["outages"] if each["outage_ms"] is not None]
    # Two frames are sent into the fault and up to two are on the link, as a round trip spans
    # 13 ms. The way to the core is 10 ms shorter.
    assert len(lengths_ms) == 3 and all(0 <= length <= 35 for length in lengths_ms)
    assert all(each["trusted"] for each in (*during["outages"], *during["migrations"]))
    expected_ms = [e["expected_ms"] for e in during["outages"] if e["expected_ms"] is not None]
    assert lengths_ms == pytest.approx(expected_ms, rel=0.1, abs=0.5)
    assert all(move["state_lost"] and move["state_mbit"] == 0 for move in during["migrations"])
    assert all(k["mbps"] == 0 for k in during["links"] if k["target"] == "cloud")
    assert any(k["mbps"] > 0 for k in after["links"] if k["target"] == "cloud")
    rows = csv.DictReader((run.out / "users.csv").read_text().splitlines())
    assert sum(bool(row["outage_lost"]) for row in rows) == 4
    assert "measured outage of 3 users" in run.stdout
    assert "not back in this slot" in (run.out / "report.html").read_text()


@pytest.mark.emulated
def test_a_link_that_slows_under_traffic_delays_its_users(tmp_path):
    event = {"slot": 2, "link": BACKHAUL, "rate_mbps": 50}
    scenario = eventful(event, users=[user("u", "webcasting")]).with_slots(2)
    done = ctl(
        "deploy",
        write_scenario(tmp_path, scenario),
        "--json",
        "--metrics-port",
        0,
        "--out",
        tmp_path / "run",
    )
    before, during = json.loads(done.stdout)["slots"]
    # 300 kbit take 6 ms at 50 Mbit/s, each way.
    rise_ms = during["users"][0]["measured"]["p50_ms"] - before["users"][0]["measured"]["p50_ms"]
    assert rise_ms == pytest.approx(11.7, abs=1)
    (hit,) = during["emulation"]["outages"]
    assert hit["lost"] == 0
    assert hit["outage_ms"] > 4
    assert hit["trusted"]


def test_a_run_beyond_the_machine_is_refused_before_it_starts_with_an_estimate(monkeypatch):
    plans = plans_from_algorithm(api.load_scenario("paper"), "migh", 1, SolverOptions())
    built = stand_in_testbed.stand_in_backend(monkeypatch, None)
    with Run(plans, BackendSettings(measured_frames=20)) as run:
        assert run.plans is plans
    for module in preflight, resource_estimate:
        monkeypatch.setattr(module, "spare_bytes", lambda: 1e8)
    with pytest.raises(api.EmulationError, match=r"slot (\d+) with .* 0\.1 GB .* --slots"):
        Run(plans, BackendSettings(measured_frames=20)).__enter__()
    built.assert_called_once()
