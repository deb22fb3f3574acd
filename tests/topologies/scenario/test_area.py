"""Where users arrive if a scenario has no `area_m`, and that a saved run keeps its area."""

import json

import pytest

from controller.placement.steady.forecasts import MobilityForecast
from controller.results.reading import read_result
from tests.builders import ROOT, gnb, link
from tests.in_process import ctl
from topologies.errors import InputError
from topologies.network import Network
from topologies.radio.coverage import usable_cells
from topologies.scenario.loader import load_scenario
from topologies.scenario.schema import Scenario
from topologies.scenario.writer import scenario_yaml
from topologies.workload import demands

WIDE = ROOT / "tests" / "topologies" / "cases" / "wide-area.yaml"
UTM = [(664_500, 5_103_500), (665_500, 5_103_500), (664_500, 5_104_500), (665_500, 5_104_500)]


def scenario_at(positions, **workload):
    nodes = {f"g{n}": gnb(*at) for n, at in enumerate(positions)}
    links = [link("hub", name) for name in nodes]
    nodes["hub"] = {"tier": "cloud", "cores": 48}
    return Scenario.model_validate({"nodes": nodes, "links": links, "workload": workload})


def test_users_spread_over_all_gnbs_of_a_wide_area():
    done = ctl("plan", WIDE, "--json")
    last = json.loads(done.stdout)["slots"][-1]
    assert {user["gnb"] for user in last["users"]} == {"west", "mid", "east"}
    assert "users arrive around the gNBs, in x 0 to 10000 m, y 0 to 2000 m" in done.stderr


@pytest.mark.parametrize(
    ("positions", "corners"),
    [
        (UTM, ((664_000, 5_103_000), (666_000, 5_105_000))),
        ([(-7000, -30)], ((-8000, -1030), (-6000, 970))),
        ([(5000, 0), (5000, 0)], ((4000, -1000), (6000, 1000))),
        ([(-400, 0), (0, 0), (400, 0)], ((-600, -200), (600, 200))),
        ([(0, 3000), (0, 3020)], ((-50, 2950), (50, 3070))),
    ],
    ids=["utm", "single", "one-site", "line", "close"],
)
def test_users_arrive_and_stay_around_the_gnbs(positions, corners):
    scenario = scenario_at(positions)
    assert scenario.workload.area_corners_m == corners
    (west, south), (east, north) = corners
    users = [user for demand in demands(scenario, 1) for user in demand.users]
    xs, ys = zip(*(user.position_m for user in users), strict=True)
    assert west <= min(xs) < west + (east - west) / 10 < east - (east - west) / 10 < max(xs) <= east
    assert south <= min(ys) < max(ys) <= north
    assert all(usable_cells(scenario, users))


def test_the_papers_network_has_the_same_users_wherever_it_lies():
    here, there = (
        list(demands(s, 3))[-1].users for s in (load_scenario("paper"), scenario_at(UTM))
    )
    for a, b in zip(here, there, strict=True):
        assert b.position_m == pytest.approx(
            (a.position_m[0] + 664_000, a.position_m[1] + 5_103_000), abs=0.02, rel=0
        )


@pytest.mark.parametrize("positions", [[(0, 0)], [(200, 200), (700, 200)], [(0, 2000), (2000, 0)]])
def test_gnbs_within_the_papers_area_keep_it(positions):
    stated = scenario_at(positions, area_m=[2000, 2000])
    assert scenario_at(positions).model_dump_json() == stated.model_dump_json()
    assert "area_corner_m" not in stated.model_dump_json()


def test_a_stated_area_starts_at_zero_or_at_its_corner():
    assert scenario_at(UTM, area_m=[5, 6]).workload.area_corners_m == ((0, 0), (5, 6))
    workload = scenario_at(UTM, area_m=[5, 6], area_corner_m=[-1, 1]).workload
    assert workload.area_corners_m == ((-1, 1), (4, 7))
    with pytest.raises(ValueError, match="a corner but no size"):
        scenario_at(UTM, area_corner_m=[1, 1])


@pytest.mark.parametrize(
    ("values", "corner", "size"),
    [
        ({"radio.prbs": 9}, (4000, -1000), (2000, 2000)),
        ({"nodes.g0.position_m": [9000, 0]}, (8000, -1000), (2000, 2000)),
        ({"nodes.g0.position_m": [9, 0]}, (0, 0), (2000, 2000)),
        ({"workload.area_m": [70, 80]}, (0, 0), (70, 80)),
        ({"workload.area_m.0": 70}, (4000, -1000), (70, 2000)),
        ({"workload.area_corner_m": [1, 2]}, (1, 2), (2000, 2000)),
        ({"workload.area_m": [7, 8], "workload.area_corner_m": [1, 2]}, (1, 2), (7, 8)),
        ({"workload": {"slots": 2}}, (4000, -1000), (2000, 2000)),
    ],
)
def test_changed_values_and_a_fitted_area(values, corner, size):
    scenario = scenario_at([(5000, 0)]).with_slots(3).with_values({"name": "x"}).with_values(values)
    assert (scenario.workload.area_corner_m, scenario.workload.area_m) == (corner, size)


def test_a_stated_area_stays_until_it_is_removed():
    stated = scenario_at([(5000, 0)], area_m=[7, 8], area_corner_m=[1, 2])
    moved = stated.with_values({"nodes.g0.position_m": [9000, 0], "workload.area_m": [9, 9]})
    assert moved.workload.area_corners_m == ((1, 2), (10, 11))
    assert moved.with_values({"workload.area_m": None}).workload.area_corner_m == (8000, -1000)


def test_a_written_scenario_and_a_saved_run_keep_the_area(tmp_path):
    scenario = scenario_at(UTM, slots=2)
    (tmp_path / "written.yaml").write_text(scenario_yaml(scenario))
    assert load_scenario(tmp_path / "written.yaml") == scenario
    file, out = tmp_path / "s.json", tmp_path / "run"
    file.write_text(scenario.model_dump_json(exclude_unset=True))
    assert "area_m" not in file.read_text()
    assert ctl("plan", file, "--out", out).returncode == 0
    assert read_result(out).scenario.workload == scenario.workload
    for command in ("verify", out), ("report", out):
        assert ctl(*command).returncode == 0
    assert "move in x 664000 to 666000 m" in (out / "report.html").read_text(encoding="utf-8")
    ctl("simulate", "--plan", out / "result.json", "--frames", 5, "--out", tmp_path / "again")
    planned, simulated = (read_result(f).slots[-1].users for f in (out, tmp_path / "again"))
    assert [user.position_m for user in planned] == [user.position_m for user in simulated]


def test_a_run_saved_with_the_papers_area_keeps_it_though_its_gnbs_are_elsewhere(tmp_path):
    ctl("plan", WIDE, "--slots", 2, "--set", "workload.area_m=[2000, 2000]", "--out", tmp_path)
    assert read_result(tmp_path).scenario.workload.area_corners_m == ((0, 0), (2000, 2000))
    assert ctl("verify", tmp_path).returncode == 0


def test_another_tools_result_without_an_area_has_the_papers(tmp_path):
    done = ctl("plan", WIDE, "--slots", 2, "--set", "workload.area_m=[2000, 2000]", "--json")
    data = json.loads(done.stdout)
    del data["scenario"]["workload"]["area_m"]
    (tmp_path / "result.json").write_text(json.dumps(data))
    assert ctl("verify", tmp_path).returncode == 0


def test_the_mobility_forecast_looks_at_the_same_area():
    assert MobilityForecast(Network(scenario_at(UTM))).area_shares().tolist() == [0.25] * 4


@pytest.mark.parametrize("slots", [0, -1, 2.5, "3", True])
def test_slots_are_a_whole_number_of_at_least_one(slots):
    with pytest.raises(InputError, match="is not a number of slots"):
        scenario_at(UTM).with_slots(slots)
    with pytest.raises(InputError, match="is not a number of slots"):
        load_scenario("paper", slots)
