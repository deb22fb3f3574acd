"""Frame traces as people and spreadsheets save them: read the same, or refused with the line."""

import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from topologies.errors import InputError
from topologies.scenario import limits
from topologies.scenario.frame_traces.reader import read_frame_trace
from topologies.scenario.traffic import FrameTrace

PLAIN = "time_ms,bytes\n0,12000\n16.667,980\n33.333,41250\n"
FRAMES = FrameTrace(times_ms=(0, 16.667, 33.333), bytes=(12000, 980, 41250), loop_ms=49.9995)


def read(folder, text):
    path = folder / "frames.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_frame_trace(path, lone_frame_ms=10)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(PLAIN.encode(), mtime=0),
        "sep=;\nTime (ms);Size (B);;\n0,0;12000;;\n;;;\n16,667;980;;\n33,333;41250;;\n",
        '"SIZE","Time [s]"\n"1.2E+04","0"\n"980","0.016667"\n"41 250","0.033333"\n',
        "Camera 1, 60 fps\n\n# time_ms,bytes\n0,12000\n# a, b\n16.667,980\n# a, b, c\n33.333,41250",
        "time_s|frame_size_bytes\n1700000000.1|12000\n1700000000.116667|980\n"
        "1700000000.133333|41250\n",
        "timestamp_us,length\n1700000000000001,12000\n1700000000016668,980\n"
        "1700000000033334,41250\n",
        "TimeMicroseconds,FrameSize\n0,12000\n16667,980\n33333,41250\n",
        "Time (\xb5s),bytes\n0,12000\n16667,980\n33333,41250\n",
        "time,size\n0 ms,12000 B\n16.667ms,980 bytes\n33.333 ms,41250\n",
        f"```csv\n{PLAIN}```\n",
        "time_ms,bytes\n0.000,12000.000\n16.667,980.000\n33.333,41250.000\n",
    ],
)
def test_saved_forms_give_the_same_frames_without_a_notice(tmp_path, caplog, text):
    assert read(tmp_path, text) == FRAMES
    assert not caplog.messages


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("0,12000\n16.667,980\n33.333,41250\n", "no header"),
        ("n,bytes,time_ms\n1,12000,0\n2,980,16.667\n3,41250,33.333\n", "not read: 'n'"),
        ("time_ms,bytes\n33.333,41250\n16.667,980\n0,12000\n", "newest frame is first"),
        ("time_ms,bytes\n16.667,980\n0,12000\n33.333,41250\n", "line 3 is earlier"),
        ('time_ms,bytes\n0,"12,000"\n16.667,980\n33.333,"41,250"\n', "'12,000' is read as 12000"),
        ("time_ms\tbytes\n0,000\t12.000\n16,667\t980\n33,333\t41.250\n", "is read as 12000"),
    ],
)
def test_what_is_assumed_is_said(tmp_path, caplog, text, said):
    assert read(tmp_path, text) == FRAMES
    assert said in caplog.text


@pytest.mark.parametrize(
    ("rows", "times_ms", "sizes"),
    [
        ("0;12.500\n500;980\n1.000;12.000", (0, 500, 1000), (12500, 980, 12000)),
        ("0;12.500\n33,333;980\n50;7", (0, 33.333, 50), (12500, 980, 7)),
        ("0;1.204.500\n16,667;12.000", (0, 16.667), (1204500, 12000)),
        ("0;12,500\n10;12,000", (0, 10), (12500, 12000)),
    ],
)
def test_the_rest_of_the_file_settles_thousands(tmp_path, rows, times_ms, sizes):
    frames = read(tmp_path, f"time_ms;bytes\n{rows}")
    assert (frames.times_ms, frames.bytes) == (times_ms, sizes)


@pytest.mark.parametrize(
    "row", ["5,0", "5,-3", "5,NaN", "5,", ",54230", "-1,100", "#N/A,5", "x 5,5"]
)
def test_a_bad_row_is_skipped_and_located(tmp_path, caplog, row):
    assert read(tmp_path, PLAIN.replace("16.667", f"{row}\n16.667")) == FRAMES
    assert "Dropped 1 row without a valid time and size: line 3." in caplog.text


@pytest.mark.parametrize("row", ["Total,54330", "100,54330", "100,54330,Sum:"])
def test_a_row_of_totals_is_skipped_and_located(tmp_path, caplog, row):
    text = PLAIN.replace("bytes", "bytes,note") + f"50,100\n{row}"
    assert read(tmp_path, text).bytes == (*FRAMES.bytes, 100)
    assert "Dropped 1 row of totals: line 6." in caplog.text


def test_a_lone_frame_repeats_every_frame_ms(tmp_path, caplog):
    frames = read(tmp_path, "time_ms,bytes\n7,500\n")
    assert frames == FrameTrace(times_ms=(0,), bytes=(500,), loop_ms=10)
    assert "every 10 ms" in caplog.text


def test_frames_with_one_time_are_a_burst(tmp_path, caplog):
    frames = read(tmp_path, "time_ms,bytes\n0,1\n0,2\n20,3\n20,4\n")
    assert frames == FrameTrace(times_ms=(0, 0, 20, 20), bytes=(1, 2, 3, 4), loop_ms=40)
    assert "2 rows, such as line 3" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "50,0\n" * 4, "line 5, column 'bytes': a frame cannot have 0 bytes.*4 of 7 rows"),
        ("time_ms,bytes\n0,\n1,", "line 2.*empty.*2 of 2 rows"),
        (PLAIN + "1 s,100", "line 5.*'1 s' is not in the column's unit"),
        (PLAIN + "50,12 kB", "line 5.*'12 kB' is not in the column's unit"),
        (PLAIN + "50,833.333", "line 5.*not a whole number"),
        (PLAIN + "50,64000001", "line 5.*64,000,001 bytes are over a frame's limit of 64,000,000"),
        (PLAIN + "1e300,5", "line 5.*over the limit"),
        (PLAIN + "50,12,500", "line 5: the row has 3 cells"),
        ("time,bytes\n0,5\n1,5", "line 1, column 'time': the times have no unit"),
        ("times,bytes\n0,5\n1,5", "no unit"),
        ("ts,bytes\n0,5\n1,5", "no unit"),
        ("pts,bytes\n0,5\n1,5", "no unit"),
        ("time (ticks),bytes\n0,5\n1,5", "unknown unit 'ticks'"),
        ("time_ms,Size (kB)\n0,5\n1,5", "not plainly in bytes"),
        ("time_ms,size (b)\n0,5\n1,5", "not plainly in bytes"),
        ("time_ms,size_kb\n0,5\n1,5", "line 1: 'time_ms,size_kb' is neither a frame nor a header"),
        ("time_ms,time_s,bytes\n0,0,5", "could each be the time"),
        ("NaN,5\n1,5\n2,5", "line 1: 'NaN,5' is neither"),
        ("0,5,I\n1,5,P", "no column is"),
        ("1,0,5\nn,time_ms,bytes\n2,1,5", "line 1: this row of numbers is above the header"),
        ("900,16\n700,17\n800,16", "line 2: there is no header, and the first column"),
        ("time_ms,bytes\n5,1\n5,2", "all 2 frames have the same time"),
        ("time_ms,bytes\n1.7E+12,1\n1.7E+12,2\n1.70001E+12,2", "line 3.*lost digits"),
        ("time_ms;bytes\n0;5\n1,000;5\n2,000;5", "line 3.*may mark thousands or decimals"),
        ("time_ms;bytes\n0;12.000\n10;13.000", "line 2.*may mark thousands or decimals"),
        ('time_ms,bytes\n16.5,5\n"33,333",5\n50,5', "line 3.*may mark thousands or decimals"),
        ("time_ms,bytes\n0,5\n50,5\n16.667,5", "line 4.*may mark thousands or decimals"),
        ("time_ms,bytes\n", "no frames"),
        ("", "holds no table"),
    ],
)
def test_a_bad_trace_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_too_many_frames_are_refused_at_the_first_that_is_over(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TRACE_FRAMES", 2)
    with pytest.raises(InputError, match=r"line 4: .* limit of 2 frames"):
        read(tmp_path, PLAIN)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    times_us=st.lists(st.integers(1, 4_000_000), min_size=1, max_size=6, unique=True),
    sizes=st.lists(st.integers(1, 2_000_000), min_size=7, max_size=7),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")]),
    delimiter=st.sampled_from(",;\t"),
)
def test_no_spreadsheet_locale_is_misread(tmp_path_factory, times_us, sizes, marks, delimiter):
    def cell(number):
        text = f"{number:,.3f}".rstrip("0").rstrip(".")
        return '"' + text.translate({ord("."): marks[0], ord(","): marks[1]}) + '"'

    times_ms = (0, *(time / 1000 for time in sorted(times_us)))
    sizes = tuple(sizes[: len(times_ms)])
    rows = [("time_ms", "bytes"), *zip(map(cell, times_ms), map(cell, sizes), strict=True)]
    try:
        frames = read(tmp_path_factory.mktemp("locale"), "\n".join(map(delimiter.join, rows)))
    except InputError as error:
        assert "thousands" in str(error)
    else:
        assert (frames.times_ms, frames.bytes) == (times_ms, sizes)
