"""The notices about defaults and values that do not fit the rest of a scenario."""

import json

import pytest

from tests.builders import gnb, link, service, user
from topologies.scenario.loader import bundled_names, load_scenario

CLOUD = {"tier": "cloud", "cores": 48}
FITTING = {"nodes": {"g": gnb(900, 900), "c": CLOUD}, "links": [link("g", "c")]}


def two_gnbs(x_m):
    return {"nodes": {"g": gnb(11, 46, cores=8), "c": gnb(x_m, 46)}}


@pytest.fixture
def notices(tmp_path, caplog):
    def load(sections, slots=None):
        (tmp_path / "s.json").write_text(json.dumps(FITTING | sections))
        load_scenario(tmp_path / "s.json", slots)
        return caplog.text

    return load


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        (
            two_gnbs(211),
            "small part of it. For that part, write area_m: [400, 200] and area_corner",
        ),
        (two_gnbs(11.02), "only about 0.02 m apart. position_m is in metres"),
        ({"workload": {"area_m": [850, 850]}}, "leaves out 1 of 1 gNB"),
        ({"workload": {"slot_s": 600}}, "a user moves 8,333 m in a slot"),
        ({"nodes": {"g": gnb(cores=4)}, "links": []}, "they need 7 cores, and the network has 4"),
        ({"nodes": {"g": gnb(cores=2)}, "links": []}, "each of its 3 stages needs a core"),
        ({"nodes": {"g": gnb(cores=0)}, "links": []}, "no node has cores"),
        (
            {"nodes": {"g": gnb(cores=0), "c": CLOUD}, "links": [link("g", "c", delay_ms=12)]},
            "services.ima: no user can be served, since its budget_ms is 20",
        ),
        ({"services": {"s": service(90, cycles=(100,))}}, "2 times the 3 cores of 1.5 GHz"),
        ({"services": {"s": service(budget_ms=1.5)}}, "2 ms over the air (radio.tti_ms)"),
        ({"workload": {"users": [user("u", first_slot=30)]}}, "18 by default, before the arrival"),
        ({"workload": {"users": [user("u", last_slot=30)]}}, "users stay until slot 30"),
        ({"workload": {"users": [user("u")], "arrivals_per_slot": 9}}, "is not used"),
        ({"workload": {"users": [user("u")], "speeds_kmh": [9]}}, "listed users stand still"),
        ({"events": [{"slot": 20, "node": "c", "compute": "down"}]}, "1 event. Set slots: 20"),
    ],
    ids=range(15),
)
def test_a_notice_names_what_does_not_fit(notices, sections, expected):
    assert expected in notices(sections)


def test_a_run_that_is_cut_on_purpose_has_no_notice(notices):
    assert not notices({"events": [{"slot": 20, "node": "c", "compute": "down"}]}, slots=2)


@pytest.mark.parametrize("name", bundled_names())
def test_the_bundled_scenarios_have_no_notice(name, caplog):
    load_scenario(name)
    assert not caplog.messages
