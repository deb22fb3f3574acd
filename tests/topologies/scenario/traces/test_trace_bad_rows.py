"""A few bad rows are skipped and located, many are an error, and a journey is kept."""

import pytest

from tests.topologies.scenario.traces.slot_users import positions
from topologies.errors import InputError

HEADER = "time,id,lat,lon\n"
WALK = [f"{60 * n},a,{45 + n / 10_000:.4f},9.0001\n" for n in range(40)]


def with_rows(*rows, header=HEADER):
    """The walk, with `rows` from line 12 on, after its sample at 540 s."""
    return header + "".join([*WALK[:10], *(f"{row}\n" for row in rows), *WALK[10:]])


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["550,a,,", "555,a,NaN,9", "556,a,#N/A,9"], "3 rows without a position: line 12, 13, 14."),
        (["550,a,0,0"], "1 row at latitude 0, longitude 0: line 12."),
        (["550,a,999,9"], "off the Earth: line 12."),
        (["soon,a,45,9", "2019-05-06,a,45,9"], "2 rows without a time: line 12, 13."),
        (["550,,45,9", "551,NaN,45,9"], "without an id: line 12, 13."),
        (["550,a,45,0,9,0"], "too many or too few cells: line 12."),
        (["Total,,1800,360", "46800,TOTAL,45,9"], "2 rows of totals: line 12, 13."),
        (["540,a,45.01,9"], "second place for a user at one time: line 12."),
        (["550,a,48,2"], "no journey to them: line 12."),
        (["550,a,45.1,9"], "no journey to them: line 12."),
        (["550,a,48,2", "551,a,48,2.0001"], "no journey to them: line 12, 13."),
        ([f"55{n},a,{45.3 + n},9" for n in range(6)], "6 rows far from the rest"),
        ([f"55{n},s{n},{45.5 + n},9" for n in range(6)], "6 rows far from the rest"),
        (["-60,a,48,2"], "no journey to them: line 12."),
        (["9000,a,50,2"], "no journey to them: line 12."),
    ],
)
def test_a_few_bad_rows_change_nothing(load, caplog, rows, said):
    assert load(with_rows(*rows)) == load(with_rows())
    assert said in caplog.text


def test_a_failed_fix_does_not_make_degrees_look_like_metres(load):
    assert load(with_rows("550,a,0,0", header="time,id,y,x\n")) == load(with_rows())


def test_in_metres_0_0_is_a_place_and_only_far_positions_are_skipped(load, caplog):
    text = "time,id,x,y\n0,a,0,0\n30,a,900000,0\n60,a,0,0\n61,a,5500,0\n120,a,5500,0\n"
    assert positions(load(text)) == [{"a": (0, 0)}, {"a": (0, 0)}, {"a": (5500, 0)}]
    assert "no journey to them: line 3." in caplog.text


@pytest.mark.parametrize(
    "rows",
    [
        [f"{60 * n},train,{45 + n / 25},9" for n in range(300)],
        [f"{60 * n},plane,{45 + n / 8},9" for n in range(100)],
        [f"{9000 + 60 * n},a,52,9" for n in range(5)],
        [f"{60 * n},elsewhere,52,9" for n in range(20)],
        [f"{60 * n},lorry,{52 + n / 100},9" for n in range(4)],
        [f"{60 * n},arriving,{47.5 - n / 8},9" for n in range(21)],
    ],
    ids=["train", "plane", "flight-without-fixes", "second-town", "far-lorry", "arriving-plane"],
)
def test_a_journey_is_kept(load, caplog, rows):
    text = HEADER + "".join(WALK) + "\n".join(rows)
    found = positions(load(text, origin={"latitude": 45, "longitude": 9}))
    assert sum(map(len, found)) == len(WALK) + len(rows)
    assert "Dropped" not in caplog.text


@pytest.mark.parametrize("position", ["NaN,9", "0,0", "48,{n}"])
def test_many_bad_rows_are_an_error(load, position):
    rows = [f"{541 + n},a,{position.format(n=n)}" for n in range(20)]
    with pytest.raises(InputError, match=r"line 12.* 20 of 60 rows.*too many to skip"):
        load(with_rows(*rows))


@pytest.mark.parametrize(
    "name",
    ["Blue\xa0van", "Blue  van", "Blue\u200b van", "Blue\tvan", "Bl ue van", "Blue\u200dvan"],
)
def test_stray_white_space_makes_no_second_user(load, name):
    found = positions(load(f"time,id,x,y\n0,Blue van,1,1\n60,{name},2,2\n"))
    assert found == [{"Blue van": (1, 1)}, {"Blue van": (2, 2)}]


def test_a_space_between_digits_tells_users_apart(load):
    assert positions(load("t,id,x,y\n0,1 12,1,1\n0,11 2,2,2\n")) == [
        {"1 12": (1, 1), "11 2": (2, 2)}
    ]


def test_sumo_xml_skips_a_vehicle_without_a_position(load, caplog):
    text = (
        '<fcd-export><timestep time="0">\n<vehicle id="a" x="1" y="1"/>\n'
        '<vehicle id="b" x="" y="1"/>\n<vehicle id="c" x="nan" y="1"/></timestep></fcd-export>'
    )
    assert positions(load(text)) == [{"a": (1, 1)}]
    assert "2 rows without a position: line 3, 4." in caplog.text


def test_a_second_reading_repeats_no_notice(load, caplog):
    load("time,id,x,y\ns,,m,m\n60,a,1,1\n0,a,2,2\n")
    assert caplog.text.count("units of the columns") == 1


def test_the_good_rows_between_two_spikes_stay(load, caplog):
    rows = [f"{10 * n},a,{45.06 if n in (20, 25) else 45},9\n" for n in range(40)]
    load(HEADER + "".join(rows))
    assert "no journey to them: line 22, 27." in caplog.text


@pytest.mark.parametrize("row", [0, 15, 29])
@pytest.mark.parametrize("bad", [0, 1557133200_000 + 86_400_000], ids=["1970", "the next day"])
def test_a_time_far_from_all_others_is_skipped_and_located(load, caplog, row, bad):
    times = [1557133200_000 + 60_000 * minute for minute in range(30)]
    times[row] = bad
    scenario = load("time,id,x,y\n" + "".join(f"{time},a,100,200\n" for time in times))
    assert scenario.workload.slots == (30 if row == 15 else 29)
    assert f"1 row with a time far from all others: line {row + 2}." in caplog.text


def test_a_second_day_with_more_than_a_few_rows_is_kept(load):
    times = [*range(0, 1800, 60), *range(86_400, 86_640, 60)]
    scenario = load("time,id,x,y\n" + "".join(f"{time},a,100,200\n" for time in times))
    assert scenario.workload.slots == 1444


def test_an_id_that_counts_the_rows(load, caplog):
    rows = "".join(f"{n + 1},{60 * (n % 3)},100,200,{n // 3}\n" for n in range(6))
    with pytest.raises(InputError, match="'id' counts the rows, and 'track_id' may name the users"):
        load("id,time,x,y,track_id\n" + rows)
    assert len(positions(load("id,time,x,y,track_id\n" + rows, trace_columns={"id": 5}))[0]) == 2
    load("id,time,x,y,speed\n" + rows)
    assert "'id' counts the rows, so each row is a user of its own" in caplog.text
