"""Mobility traces in SUMO FCD XML and CSV, by the rules of docs/traces.md."""

import gzip
import json
import pickle
import re

import pytest
import yaml

from controller.comparison.manifest import Manifest
from controller.placement.algorithm import SolverOptions
from controller.reporting.html.reproduce import run_recipe
from controller.results.reading import read_result, saved_outcomes
from controller.runs.verification import verify
from tests.builders import planned_result
from tests.in_process import ctl
from tests.topologies.public_data import public_file
from tests.topologies.scenario.traces.slot_users import positions, services
from topologies.errors import InputError
from topologies.scenario import limits
from topologies.scenario.loader import load_scenario

HEADER = "time,id,x,y\n"
CSV = HEADER + "0,a,10,0\n60,a,20,0\n60,b,5,5\n120,b,6,6\n"
EXPECTED = [{"a": (10, 0)}, {"a": (20, 0), "b": (5, 5)}, {"b": (6, 6)}]
ORIGIN = {"latitude": 46, "longitude": 11}


def fcd(steps, head=""):
    body = "".join(f'<timestep time="{time}">{tags}</timestep>\n' for time, tags in steps.items())
    return f"{head}<fcd-export>\n{body}</fcd-export>\n"


def tag(name, x, y, kind="vehicle"):
    return f'<{kind} id="{name}" x="{x}" y="{y}"/>'


XML = fcd(
    {
        0: tag("a", 10, 0),
        60: tag("a", 20, 0) + tag("b", 5, 5, "person"),
        120: tag("b", 6, 6, "person"),
    }
)


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        XML,
        gzip.compress(CSV.encode(), mtime=0),
        gzip.compress(XML.encode(), mtime=0),
        XML.encode("utf-16"),
        HEADER + "1060,b,5,5\n1120,b,6,6\n1000,a,10,0\n1060,a,20,0\n",
        "Drive\nTime (min);ID;X (km);Y\n0;a;0,01;0\n1;a;0,02;0\n1;b;0,005;5\n2;b;0,006;6\n",
    ],
)
def test_each_form_gives_the_same_users(load, content):
    scenario = load(content)
    assert positions(scenario) == EXPECTED
    assert services(scenario) == {"a": "webcasting", "b": "see-through"}


@pytest.mark.parametrize(
    ("times", "keys"),
    [
        (("2024-03-31T00:59:00Z", "2024-03-31T03:00+02:00", "2024-03-31 01:01:00 UTC"), {}),
        (("12/03/2024 23:59", "13/03/2024 00:00", "13/03/2024 00:01"), {}),
        (("3/12/2024 11:59 PM", "3/13/2024 12:00 AM", "3/13/2024 12:01 AM"), {}),
        (("01.02.24 23:59", "02.02.24", "2 Feb 2024 00:01"), {"trace_dates": "Day-First"}),
        (("23:59:00", "1:00:00:00", "24:01:00"), {}),
        (("1700000000000", "1700000060000", "1700000120000"), {}),
    ],
)
def test_forms_of_time(load, times, keys):
    text = HEADER + "{0},a,10,0\n{1},a,20,0\n{1},b,5,5\n{2},b,6,6\n".format(*times)
    assert positions(load(text, **keys)) == EXPECTED


def test_positions_are_interpolated_but_not_extrapolated(load):
    found = positions(load(HEADER + "0,a,0,0\n90,a,90,9\n30,b,0,0\n120,b,0,90\n"))
    assert found == [{"a": (0, 0)}, {"a": (60, 6), "b": (0, 30)}, {"b": (0, 90)}]


def test_fractional_slots_meet_their_samples(load):
    found = positions(load(HEADER + "0,a,0,0\n0.3,b,1,1\n", slot_s=0.1))
    assert found == [{"a": (0, 0)}, {}, {}, {"b": (1, 1)}]


def test_a_user_is_absent_during_a_gap_and_keeps_its_service(load, caplog):
    text = HEADER + "0,a,0,0\n0,b,0,0\n60,b,0,0\n120,b,0,0\n120,a,8,0\n"
    scenario = load(text)
    assert [set(slot) for slot in positions(scenario)] == [{"a", "b"}, {"b"}, {"a", "b"}]
    assert services(scenario)["a"] == "webcasting"
    assert "1 of 6 positions" in caplog.text
    assert positions(load(text, trace_gap_s=120))[1]["a"] == (4, 0)


def test_a_vehicle_missing_from_a_timestep_is_absent(load):
    steps = {
        0: tag("a", 0, 0),
        50: tag("a", 1, 0),
        55: "",
        70: tag("a", 0, 0),
        170: tag("a", 10, 0),
    }
    assert positions(load(fcd(steps))) == [{"a": (0, 0)}, {}, {"a": (5, 0)}]


def test_a_person_and_a_vehicle_may_share_an_id(load):
    found = positions(load(fcd({0: tag("007", 1, 1) + tag("007", 2, 2, "person")})))
    assert found == [{"007": (1, 1), "007 (person)": (2, 2)}]


def test_users_without_a_service_take_turns(load):
    text = "time,id,x,y,service\n0,c10,0,0,\n0,c2,0,0,\n0,b,0,0,\n60,b,0,0,IMA\n"
    assert services(load(text)) == {"b": "ima", "c2": "webcasting", "c10": "see-through"}


@pytest.mark.parametrize(
    "content",
    [
        "time,id,lat,lon\n0,a,46.001,11\n",
        fcd({0: tag("a", 11, 46.001)}, '<!-- <fcd-output.geo value="true"/> -->'),
        fcd({0: tag("a", 11, 46.001)}),
    ],
)
def test_degrees_start_from_the_origin_or_else_the_gnbs(load, content, caplog):
    assert positions(load(content, origin=ORIGIN))[0]["a"] == pytest.approx((0, 111.15), abs=0.01)
    assert positions(load(content)) == [{"a": (100, 200)}]
    assert "no origin" in caplog.text


def test_a_trace_may_cross_the_date_line(load):
    found = positions(load("time,id,lat,lon\n0,a,0,179.999\n120,a,0,-179.999\n"))
    assert [slot["a"][0] for slot in found] == pytest.approx([-11.3, 100, 211.3], abs=0.1)


def test_a_distant_trace_is_explained_and_the_fixes_work(load):
    text = HEADER + "0,a,9000,9000\n0,b,9020,9000\n"
    with pytest.raises(InputError, match=r"x 9000 to 9020 m.*x -900 to 1100 m.*\[-8910, -8800\]"):
        load(text)
    for shift in ("Center", [-8910, -8800]):
        assert positions(load(text, trace_shift_m=shift)) == [{"a": (90, 200), "b": (110, 200)}]


def test_slots_cut_the_trace_or_run_past_its_end(load, caplog):
    assert positions(load(CSV, slots=2)) == EXPECTED[:2]
    assert load(CSV).with_slots(1) == load(CSV, 1)
    assert positions(load(CSV, 5, slots=2)) == [*EXPECTED, {}, {}]
    assert "slots 4 to 5 have no users" in caplog.text
    with pytest.raises(InputError, match="only 1 of the trace's 3 slots"):
        load(CSV, 1).with_slots(2)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (HEADER, {}, "holds no users"),
        ("time,id,x\n0,a,1\n", {}, "no column is 'y'"),
        ("time,id,x,y,lat,lon\n0,a,1,1,1,1\n", {}, "trace_coordinates"),
        ("time,id,lat,lon\n0,a,144,-37\n", {}, "line 2: latitude 144"),
        (HEADER + "0,a,NaN,0\n", {}, "line 2, column 'x'"),
        (HEADER + "0,,1,0\n", {}, "line 2, column 'id'"),
        (HEADER + "9,a,0,0\n9,a,900,0\n", {}, "two places"),
        (HEADER + "01/02/2024 08:00,a,0,0\n02/02/2024,a,0,0\n", {}, "day or the month first"),
        (HEADER + "2024-02-30 08:00,a,0,0\n", {}, "not a date"),
        (HEADER + "0,a,0,0\n08:00,a,0,0\n", {}, "one form"),
        (HEADER + "45365.33,a,0,0\n45365.34,a,0,0\n", {}, "day numbers"),
        (HEADER + "0,a,0,0\n1e9,a,0,0\n", {}, "slots, over the limit"),
        ("time,id,x,y,service\n0,a,0,0,imo\n", {}, "Did you mean 'ima'"),
        ("time,id,x,y,service\n0,a,0,0,ima\n1,a,0,0,webcasting\n", {}, "keeps its service"),
        ('<!DOCTYPE a [<!ENTITY e "1">]>' + XML, {}, "DOCTYPE"),
        (XML[:-9], {}, "line 5: not valid XML"),
        ("<routes/>", {}, "not <fcd-export>"),
        (fcd({0: "<a>" * 40}), {}, "nested"),
        (fcd({0: "", 1: tag("a", "nan", 0)}), {}, "line 3: (nan, 0)"),
        (fcd({1: "", 0: ""}), {}, "goes back"),
        (CSV, {"trace": "drvie"}, "Did you mean 'drive'"),
        (CSV, {"users": []}, "both trace and users"),
        (CSV, {"trace_shift_m": "middle"}, "or centre"),
    ],
)
def test_bad_traces_are_explained(load, content, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(content, **keys)


@pytest.mark.parametrize("limit", ["MAX_USERS", "MAX_USER_SLOTS"])
def test_limits_stop_the_reading(load, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=r"line \d.*limit of 1\."):
        load(CSV, slots=1 if limit == "MAX_USERS" else 3, arrivals_per_slot=0)


def test_a_result_needs_no_trace_file(load, tmp_path):
    scenario = load(CSV, trace=str(tmp_path / "drive"))
    (tmp_path / "drive").unlink()
    text = planned_result(pickle.loads(pickle.dumps(scenario))).to_json()
    assert str(tmp_path) not in text
    (tmp_path / "result.json").write_text(text)
    result = read_result(tmp_path)
    assert (verify(result), len(saved_outcomes(result)), result.scenario) == ([], 3, scenario)

    again = run_recipe(result).scenario_yaml
    (tmp_path / "again.yaml").write_text(again)
    assert positions(load_scenario(tmp_path / "again.yaml")) == EXPECTED
    edited = yaml.safe_load(again)
    edited["workload"]["slot_s"] = 30
    (tmp_path / "again.yaml").write_text(json.dumps(edited))
    with pytest.raises(InputError, match="read every 60 s"):
        load_scenario(tmp_path / "again.yaml")


def test_verify_checks_users_against_the_sample(load, tmp_path, caplog):
    data = json.loads(planned_result(load(CSV)).to_json())
    data["scenario"]["workload"]["trace_sample"]["stays"][0]["positions_m"][0] = [99, 0]
    (tmp_path / "result.json").write_text(json.dumps(data))
    assert ["a is at" in str(fault) for fault in verify(read_result(tmp_path))] == [True]
    del data["scenario"]["workload"]["trace_sample"]
    (tmp_path / "result.json").write_text(json.dumps(data))
    assert verify(read_result(tmp_path)) == []
    assert "holds no trace_sample" in caplog.text


def test_a_comparison_notices_a_changed_trace(load):
    saved, asked = (
        Manifest(scenario=load(text), options=SolverOptions(), jobs=())
        for text in (CSV, CSV.replace("6,6", "6,7"))
    )
    assert saved.differences(asked) == "workload.trace_sample.stays differs"


def test_control_characters_in_an_id_are_kept_but_never_printed(load, tmp_path):
    name = "a\x1b[2J\rb"
    scenario = load(HEADER + f'0,near,0,0\n0,"{name}",90000,0\n')
    done = ctl("plan", tmp_path / "s.yaml", "--out", tmp_path / "out")
    assert r"a\x1b[2J\rb: coverage" in done.stdout
    result = read_result(tmp_path / "out")
    assert [user.id for user in result.slots[0].rejected] == [name]
    (tmp_path / "again.yaml").write_text(run_recipe(result).scenario_yaml)
    assert load_scenario(tmp_path / "again.yaml") == scenario


def test_a_bad_trace_makes_no_folder(load, tmp_path):
    load(CSV)
    (tmp_path / "drive").write_text(HEADER + "soon,a,0,0\n")
    done = ctl("plan", tmp_path / "s.yaml", "--out", tmp_path / "out")
    assert (done.returncode, (tmp_path / "out").exists()) == (2, False)
    assert "line 2, column 'time'" in done.stderr


def test_the_sumo_grid(load):
    content = public_file("mobility", "sumo-fcd-grid.xml").read_bytes()
    assert [len(slot) for slot in positions(load(content))] == [1, 4, 4, 5, 6, 5, 5, 4, 5, 4, 6]
    each_second = load(content, slot_s=1)
    assert (len(services(each_second)), each_second.workload.slots) == (31, 613)


def test_sumo_in_trento(load):
    content = public_file("mobility", "sumo-fcd-trento.xml").read_bytes()
    with pytest.raises(InputError, match="misses the network's area"):
        load(content)
    assert [len(slot) for slot in positions(load(content, trace_shift_m="centre"))] == [7]
