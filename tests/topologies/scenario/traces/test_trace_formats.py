"""Traces in the formats of ns-2, BonnMotion and GPX."""

import gzip
import re

import pytest

from tests.topologies.scenario.traces.slot_users import positions
from topologies.errors import InputError

PLACED = "$node_(0) set X_ 0.0\n$node_(0) set Y_ 0.0\n$node_(0) set Z_ 0.0\n"


def at(time, command):
    return f'$ns_ at {time} "$node_(0) {command}"\n'


def point(minute, lat=45.0):
    return (
        f'<trkpt lat="{lat}" lon="9"><ele>3</ele><time>2019-05-06T09:0{minute}:00Z</time></trkpt>\n'
    )


def track(name, *segments):
    return f"<trk>{name}" + "".join(f"<trkseg>{points}</trkseg>" for points in segments) + "</trk>"


def gpx(body, version="1.1"):
    namespace = f"http://www.topografix.com/GPX/{version.replace('.', '/')}"
    return f'<!-- <a> --><gpx version="{version}" xmlns="{namespace}">\n{body}</gpx>'


@pytest.mark.parametrize(
    ("text", "path"),
    [
        (PLACED + at(60, "setdest 120 0 1"), [(0, 0), (0, 0), (60, 0), (120, 0)]),
        (
            PLACED + at(0, "setdest 900 0 1") + at(60, "setdest 60 120 2"),
            [(0, 0), (60, 0), (60, 120)],
        ),
        (
            at(60, "setdest 60 120 2") + at(0, "setdest 900 0 1") + PLACED,
            [(0, 0), (60, 0), (60, 120)],
        ),
        (PLACED + at(0, "setdest 30 0 1") + at(90, "setdest 60 0 1"), [(0, 0), (30, 0), (60, 0)]),
        (PLACED + at(0, "setdest 900 0 1") + at(60, "setdest 900 0 0"), [(0, 0), (60, 0)]),
        (PLACED + at(120, "set X_ 7") + at(120, "set Y_ 8"), [(0, 0), (0, 0), (7, 8)]),
        (
            f'# nodes: 1\n{PLACED}$god_ set-dist 0 1 2\n$ns_ at 99 "$god_ set-dist 0 1 1"\n',
            [(0, 0)],
        ),
    ],
    ids=["waits", "interrupted", "unsorted", "arrives-early", "stopped", "put", "still"],
)
def test_ns2_moves(load, text, path):
    assert [slot["0"] for slot in positions(load(text))] == path


def test_ns2_locates_what_it_leaves_out(load, caplog):
    text = PLACED + at(0, "setdest nan 0 1") + "$ns_ run\n" + at(0, "setdest 60 0 1")
    assert positions(load(text)) == [{"0": (0, 0)}, {"0": (60, 0)}]
    assert "without a position: line 4." in caplog.text
    assert "no movement of a node: line 5." in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "0 1 2 120 121 2\n0 5 5\n",
        gzip.compress(b"0.0 1.0 2.0 1.2E2 121.0 2.0\r\n0.0 5.0 5.0 \r\n", mtime=0),
        "#3D\n0 1 2 9 120 121 2 9\n0 5 5 9\n",
        "0 1 2 9 60 61 2 9 120 121 2 9\n0 5 5 9\n",
    ],
    ids=["2d", "gzip", "3d", "3d-unmarked"],
)
def test_bonnmotion_nodes_stay_until_the_end(load, content):
    assert positions(load(content)) == [{"0": (x, 2), "1": (5, 5)} for x in (1, 61, 121)]


def test_bonnmotion_params_give_the_duration(load, tmp_path, caplog):
    (tmp_path / "town.movements.gz").write_bytes(gzip.compress(b"0.0 5.0 5.0\n"))
    (tmp_path / "town.params").write_text("model=Static\nduration=120.0\nnn=2\nJ=2D\n")
    assert positions(load("", trace="town.movements.gz")) == [{"0": (5, 5)}] * 3
    assert "120 s from town.params. Its .params has nn=2" in caplog.text


def test_a_bonnmotion_line_may_be_long(load):
    line = " ".join(f"{second}.0 {second / 100} 500.0" for second in range(30_001))
    assert positions(load(line, slot_s=30_000)) == [{"0": (0, 500)}, {"0": (300, 500)}]


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_gpx_tracks_are_users_who_are_absent_between_segments(load, caplog, version):
    body = (
        '<name>file</name><time>2000-01-01T00:00:00Z</time><wpt lat="1" lon="1"/>'
        + track("<name>A &amp; B</name>", point(0) + point(2), point(4))
        + track("", point(1))
        + track("<name>A &amp; B</name>", point(4))
    )
    found = [sorted(slot) for slot in positions(load(gpx(body, version)))]
    assert found == [["A & B"], ["A & B", "track2"], ["A & B"], [], ["A & B", "A & B (track 3)"]]
    assert "(<wpt>) is no track; 1 left out" in caplog.text


def test_gpx_skips_bad_points(load, caplog):
    bad = point(1, 12) + point(1, "") + '<trkpt lat="45" lon="9"/>\n'
    found = positions(load(gpx(track("", point(0) + bad + point(2) + point(3)))))
    assert found == [{"track1": (100, 200)}] * 4
    for said in ("journey to them: line 3.", "a position: line 4.", "a time: line 5."):
        assert said in caplog.text


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (at(0, "setdest 1 1 1"), {}, "line 1: node '0' moves, but lacks"),
        ("$node_(0) set X_ 1\n", {}, "node '0' lacks"),
        (PLACED + at(0, "setdest 1 1") * 4, {}, "line 4: '$ns_ at 0"),
        (PLACED + "#" * 200_000, {}, "line 4: the line is longer"),
        (PLACED, {"trace_axes": "latitude-first"}, "is for tables, and this is ns-2"),
        ("#3D\n0 1 2 3\n0 1 2\n", {}, "line 3: its 3 values"),
        ("#3D\n9 1 2 3 8 1 2 3\n", {}, "line 2: the time goes back"),
        (gpx(track("", '<trkpt lat="45" lon="9"/>')), {}, "line 2: this <trkpt> has no <time>"),
        (gpx("<rte/>"), {}, "no track points"),
        (gpx("<a>" * 40), {}, "nested"),
        ('<!DOCTYPE a [<!ENTITY e "1">]>' + gpx(""), {}, "DOCTYPE"),
    ],
    ids=range(11),
)
def test_bad_files_are_explained(load, text, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text, **keys)


def test_bonnmotion_with_one_height_is_3d_although_2d_fits(load):
    scenario = load("0 100 100 0 60 200 200 0 120 300 300 0\n")
    assert positions(scenario) == [{"0": (x, x)} for x in (100, 200, 300)]
