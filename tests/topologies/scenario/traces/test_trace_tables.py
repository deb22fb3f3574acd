"""Tables as data sets publish them: their columns, times and order."""

import random
import re

import pytest

from controller.reporting.html.reproduce import run_recipe
from tests.builders import planned_result
from tests.topologies.scenario.traces.slot_users import positions
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario
from topologies.scenario.traces import time_order

ORIGIN = {"latitude": 45, "longitude": 9}
GEOLIFE = (
    "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n"
    "0,2,255,My Track,0,0,2,8421376\n0\n"
)


def northwards(row):
    """Three rows, a minute and 0.001 degrees of latitude apart."""
    values = [
        {"lat": f"45.00{n}1", "lon": "9.0001", "clock": f"09:0{n}:00", "unix": 1557133200 + 60 * n}
        for n in range(3)
    ]
    return "".join(
        row.format(n=n, day=f"{43591 + n / 1440:.10f}", **value) + "\n"
        for n, value in enumerate(values)
    )


@pytest.mark.parametrize(
    ("head", "row", "user", "keys"),
    [
        ("", "7,2019-05-06 {clock},{lon},{lat}", "7", {}),
        ("", "7,{day},{lon},{lat}", "7", {}),
        ("t,lat,lon,fix\n", "{day},{lat},{lon},A", "user1", {"trace_time_unit": "days"}),
        ("id,t,lat,lon\n", "{n},{unix},{lat},{lon}", "user1", {"trace_columns": {"id": "none"}}),
        ("", "{lat} {lon} 0 {unix}", "user1", {}),
        (GEOLIFE, "{lat},{lon},0,49{n},43591.37{n}1,2019-05-06,{clock}", "user1", {}),
        ("", "7;2019-05-06 {clock}.5+01;POINT({lat} {lon})", "7", {}),
        ("", "7\t2019-05-06T{clock}Z\t{lat}\t{lon}\t2{n}8", "7", {"trace_axes": "latitude-first"}),
        ("", "cab 2019-05-06 {clock} {lat} {lon}", "cab", {"trace_axes": "Latitude-first"}),
        (
            "",
            "5,7,{unix},{lat},{lon}",
            "7",
            {"trace_columns": {"id": 2, "latitude": 4, "longitude": 5}},
        ),
        ("id,time,WKT\n", "a,{unix},POINT Z ({lon} {lat} 3)", "a", {}),
        ("id,time,geom\n", "a,{unix},POINT({lat} {lon})", "a", {"trace_axes": "latitude-first"}),
        ("user,time,location(latitude/longitude)\n", "a,{unix},{lat}/{lon}", "a", {}),
        ("MMSI,BaseDateTime,LAT,LON\n", "9,2019-05-06T{clock},{lat},{lon}", "9", {}),
        ("id time lat lon\n", "a 2019-05-06 {clock} {lat} {lon}", "a", {}),
        ("id,time,lat,lon\n", "a,{unix},{lat}° N,E {lon}", "a", {}),
        (
            "Zeit;Wer;Breite;Länge\n",
            "{unix};a;{lat};{lon}",
            "a",
            {"trace_columns": {"time": "zeit", "id": "Wer", "latitude": 3, "longitude": "Länge"}},
        ),
    ],
)
def test_tables_in_degrees(load, head, row, user, keys):
    found = positions(load(head + northwards(row), **keys))
    assert [list(slot) for slot in found] == [[user]] * 3
    assert [slot[user][1] for slot in found] == pytest.approx([89, 200, 311], abs=1)
    assert [slot[user][0] for slot in found] == pytest.approx([100] * 3, abs=1)


@pytest.mark.parametrize(
    ("head", "row"),
    [("", "7,2019-05-06 {clock},9.2,45.1{n}"), ("id,t,wkt\n", "7,{unix},POINT(9.2 45.1{n})")],
)
def test_degrees_with_few_decimals_are_not_metres(load, head, row):
    found = [slot["7"][1] for slot in positions(load(head + northwards(row)))]
    assert found == pytest.approx([-911, 200, 1311], abs=1)


def test_the_origin_or_a_longitude_over_90_tells_the_axes(load, caplog):
    text = northwards("7,2019-05-06 {clock},{lat},{lon}")
    assert positions(load(text, origin=ORIGIN))[2]["7"] == pytest.approx((8, 233), abs=1)
    assert "near the scenario's origin" in caplog.text
    assert positions(load(text.replace(",9.", ",116.")))[2]["7"][1] == pytest.approx(311, abs=1)


@pytest.mark.parametrize(
    "text",
    [
        "0 60 0 900 0 900\n0 1 10 20\n0 2 5 5\n60 1 610 20\n60 2 5 5\n",
        "0 1 10.0 20.0 10.0\n0 2 5.0 5.0 0.0\n60 1 610.0 20.0 10.0\n60 2 5.0 5.0 0.0\n",
        "0.0,1,10.0,20.0\n0.0,2,5.0,5.0\n60.0,1,610.0,20.0\n60.0,2,5.0,5.0\n",
        "time,id,position\n0,1,POINT(10 20)\n0,2,POINT(5 5)\n60,1,POINT(610 20)\n60,2,POINT(5 5)\n",
    ],
    ids=["one", "cologne", "decimal-times", "points"],
)
def test_tables_in_metres(load, text):
    assert positions(load(text)) == [{"1": (10, 20), "2": (5, 5)}, {"1": (610, 20), "2": (5, 5)}]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("time", "2019.05.06_23.59.30", "2019.05.07_00.00.30"),
        ("time", "2019-05-06-23-59-30", "2019-05-07-00-00-30"),
        ("time", "20190506235930", "20190507000030"),
        ("time", "201905062359", "201905070000"),
        ("time", "20190506T235930Z", "20190507T020030+0200"),
        ("time", "20190506 23:59:30", "20190507 00:00:30"),
        ("time", "Mon May 06 23:59:30 +0000 2019", "Tue May 07 00:00:30 +0000 2019"),
        ("time", "09.00.30", "09.01.30"),
        ("time", "09.59", "10.00"),
        ("time", "095930", "100030"),
        ("time", "06/05/2019 09:00", "06/05/2019 09:01"),
        ("time", "43591.375", "43591.3756944444"),
        ("time", "1557133200000000", "1557133260000000"),
        ("time", "1557133200000000000", "1557133260000000000"),
        ("date,time", "20190506,235930", "20190507,000030"),
        ("date,time", "20190506,95930", "20190506,100030"),
        ("date,time", "13.05.2019,23.59.30", "14.05.2019,00.00.30"),
        ("date,time", "2019-05-06 00:00:00,23:59:30", "2019-05-07 00:00:00,00:00:30"),
        ("day,time", "1,23:59", "2,00:00"),
        ("date,time", "2019-05-06,30", "2019-05-06,90"),
    ],
)
def test_times_a_minute_apart(load, heading, first, second):
    text = f"{heading},id,x,y\n{first},a,1,1\n{second},a,2,2\n"
    assert positions(load(text)) == [{"a": (1, 1)}, {"a": (2, 2)}]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time,id,x,y\n0,a,1,1\n1,a,2,2\n", {"trace_time_unit": "min"}),
        ("time,id,x,y\nmin,,m,m\n0,a,1,1\n1,a,2,2\n", {}),
        (
            "date,time,id,x,y\n2019-05-06,86370,a,1,1\n2019-05-07,30,a,2,2\n",
            {"trace_columns": {"date": "date"}},
        ),
        ("id,user,t,x,y\n1,a,0,1,1\n2,a,60,2,2\n", {"trace_columns": {"id": "user"}}),
    ],
)
def test_keys_and_units_settle_a_table(load, text, keys):
    assert positions(load(text, **keys)) == [{"a": (1, 1)}, {"a": (2, 2)}]


def test_the_order_of_rows_changes_nothing(load):
    rows = [f"{t},u{u},{t + u},{u}\n" for t in range(0, 600, 20) for u in range(5)]
    expected = load("time,id,x,y\n" + "".join(rows))
    assert load("time,id,x,y\n" + "".join(reversed(rows))) == expected
    random.Random(1).shuffle(rows)
    assert load("time,id,x,y\n" + "".join(rows)) == expected


def test_only_unsorted_rows_are_held_in_memory(load, monkeypatch):
    monkeypatch.setattr(time_order, "MAX_UNSORTED_ROWS", 1)
    assert len(positions(load("time,id,x,y\n60,b,1,1\n0,a,1,1\n60,a,2,2\n"))) == 2
    with pytest.raises(InputError, match="line 3: the rows are not in order of time"):
        load("time,id,x,y\n60,a,2,2\n0,a,1,1\n")


def test_sessions_may_touch_overlap_and_pass_midnight(load, caplog):
    text = (
        "date,start,end,user,x,y\n2019-05-06,23:57,00:01,a,1,1\n2019-05-06,23:58,23:59,a,2,2\n"
        "2019-05-07,00:01,00:02,a,3,3\n2019-05-07,00:04,00:04,a,4,4\n"
    )
    found = [slot["a"][0] if slot else None for slot in positions(load(text))]
    assert found == [1, 2, 2, 1, 3, 3, None, 4]
    assert "in 1 row, a session starts before" in caplog.text


def test_sumo_csv_with_vehicles_and_persons(load):
    text = (
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n0.00;;;;;;\n"
        "60.00;0;1.00;1.00;;;\n60.00;;;;0;2.00;2.00\n120.00;;;;p;3.00;3.00\n"
    )
    assert positions(load(text)) == [{}, {"0": (1, 1), "0 (person)": (2, 2)}, {"p": (3, 3)}]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("0 1 10.5 20.5\n0 2 5.5 5.5\n60 1 11.5 20.5\n", {}, "do not tell the time"),
        (northwards("5,7,{unix},{lon},{lat}"), {}, "do not tell the id"),
        (northwards("a,{unix},{lon},{lat}"), {}, "Set workload.trace_axes"),
        ("t,who,x,y\n0,a,1,1\n0,b,2,2\n60,a,1,1\n", {}, "'who' may name the users"),
        ("t,x,y\n0,1,1\n0,900,2\n60,1,1\n60,900,2\n", {}, "two places at the same time"),
        ("id,user,t,x,y\n1,a,0,1,1\n", {}, "`trace_columns: {id: 1}`"),
        ("t,id,x,y\n23:59,a,1,1\n00:00,a,2,2\n", {}, "may pass midnight"),
        ("date,t,id,x,y\n2019-05-06,90,a,1,1\n2019-05-07,30,a,2,2\n", {}, "or from each 'date'"),
        ("month,day,t,id,x,y\n5,6,9:00,a,1,1\n6,6,9:00,b,2,2\n", {}, "another month"),
        ("t,id,x,y\n1.55713E+09,a,1,1\n1.55713E+09,a,2,2\n", {}, "has rounded the time"),
        ("t,id,x,y\n0,a,1,1\n", {"trace_columns": {"id": "idd"}}, "Did you mean 'id'"),
        ("t,id,x,y\n0,a,1,1\n", {"trace_columns": {"id": 9}}, "has 4 columns"),
        ("t,id,x,y\n0,a,1,1\n", {"trace_columns": {"id": 0}}, "counted from 1"),
        ("t,id,x,y\n0,a,1,1\n", {"trace_columns": {"x": 3, "y": 3}}, "one column twice"),
        ("day,hour,id,x,y\n6,9,a,1,1\n", {}, "spread over columns such as 'hour'"),
        ('"t,id,x,y"\n"0,a,1,1"\n', {}, "Quotes make each line one cell"),
        ('{"type": "FeatureCollection"}', {}, "JSON is not a trace format"),
    ],
)
def test_an_unclear_table_names_its_cause(load, text, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text, **keys)


def test_keys_are_saved_only_if_they_are_set(load, tmp_path):
    text = "t,who,x,y\n0,a,1,1\n"
    assert "trace_columns" not in load(text).model_dump()["workload"]
    scenario = load(text, trace_columns={"id": "who", "x": 3})
    assert scenario.model_dump()["workload"]["trace_columns"] == {"id": "who", "x": 3}
    (tmp_path / "again.yaml").write_text(run_recipe(planned_result(scenario)).scenario_yaml)
    assert load_scenario(tmp_path / "again.yaml") == scenario


def test_the_serving_cell_of_a_drive_test_is_no_user(load):
    rows = "".join(f"{n * 60},{n},5,{11 + n // 2}\n" for n in range(4))
    assert positions(load(f"time,x,y,CellID\n{rows}")) == [{"user1": (n, 5)} for n in range(4)]
