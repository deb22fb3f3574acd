"""Bad rows, outliers, and positions that are not what their headings say."""

import math

import pytest

from tests.topologies.importers.site_files import CASES, gnbs, import_text
from topologies.errors import InputError

HEADER = "name,lat,lon\n"


def town(name, lat, lon, count=16):
    return "".join(
        f"{name}{n},{lat + n // 4 * 0.004:.4f},{lon + n % 4 * 0.006:.4f}\n" for n in range(count)
    )


TOWN = HEADER + town("s", 45, 9)


@pytest.mark.parametrize(
    "row",
    [
        *("x,,", "x,45.0,", "x,NaN,NaN", "x,NULL,9", "x,45,N/A", "x,-,-", "x,#DIV/0!,9", "x,0,0"),
        "x,45,1,9,2",
        *("x,about 45,9", "x,450,9", "Total,720.096,144.144", ",720.096,144.144", "x,9,45"),
    ],
)
@pytest.mark.parametrize("as_users", [False, True])
def test_a_bad_row_is_skipped_and_located(tmp_path, row, as_users):
    first = [TOWN] if as_users else []
    scenario, notes = import_text(tmp_path, *first, f"{TOWN}{row}\n")
    assert scenario == import_text(tmp_path, *first, TOWN)[0]
    assert any("Dropped 1 row" in note and "line 18" in note for note in notes.splitlines())


@pytest.mark.parametrize(("row", "count"), [("x,NaN,9\n", 4), ("x,,\n", 16), ("x,0,0\n", 30)])
def test_many_bad_rows_are_an_error(tmp_path, row, count):
    with pytest.raises(InputError, match=f"line 18.*{count} of {16 + count} rows"):
        import_text(tmp_path, TOWN + row * count)


def test_zero_is_a_place_in_metres_and_among_its_neighbours(tmp_path):
    for text in ("x,y\n0,0\n300,0\n", "lat,lon\n0,0\n0,0.01\n"):
        assert len(gnbs(import_text(tmp_path, text)[0])) == 2


def test_a_total_without_a_label(tmp_path):
    scenario, notes = import_text(tmp_path, "id,x,y\na,100,0\nb,300,50\n,400,50\n")
    assert list(gnbs(scenario)) == ["a", "b"]
    assert "of totals: line 4" in notes


def test_the_case_of_a_chain_of_strays(tmp_path):
    scenario, notes = import_text(tmp_path, (CASES / "stray-chain.csv").read_text())
    assert list(gnbs(scenario)) == [f"s{n}" for n in range(16)]
    assert all(f"line {18 + n} (far{n}, " in notes for n in range(6))


def line_of(count, step):
    return "".join(f"m{n},{45 + (n + 1) * step:.4f},9.001\n" for n in range(count))


@pytest.mark.parametrize(
    "rows",
    [
        town("s", 45, 9) + town("t", 46.5, 11, 4),
        town("s", 45, 9) + town("t", 60, 30, 12),
        line_of(40, 0.1),
        town("s", 45, 9, 60) + line_of(20, 0.08),
        town("s", 45, 9, 60) + line_of(15, 0.4),
        town("s", 45, 9) + line_of(1, 0.35),
        "".join(f"c{n},{44 + n * 7 % 10 * 0.9:.2f},{5.1 + n * 0.4:.2f}\n" for n in range(25)),
        town("s", 45, 9) + town("t", 47, 12, 5) + town("u", 43, 11, 5) + line_of(2, 0.8),
    ],
    ids=["towns", "far towns", "motorway", "town and road", "rural", "village", "country", "mixed"],
)
def test_a_wide_network_keeps_its_sites(tmp_path, rows):
    assert len(gnbs(import_text(tmp_path, HEADER + rows)[0])) == rows.count("\n")


@pytest.mark.parametrize("rows", [line_of(6, 0.4), town("swapped", 9, 45, 3)], ids=range(2))
def test_strays_in_a_line_or_on_another_continent(tmp_path, rows):
    assert len(gnbs(import_text(tmp_path, TOWN + rows)[0])) == 16


@pytest.mark.parametrize(
    "rows",
    [
        "a,500,300\nb,900,300\n",
        "a,10,20\nb,50,80\nc,30,170\nd,95,120\n",
        "a,0,0\nb,30,0\nc,30,40\n",
        "a,2.5,1.5\nb,60.2,8.1\nc,30.7,77.3\nd,80.1,50.5\n",
    ],
    ids=range(4),
)
def test_a_plane_headed_as_degrees_is_refused_with_the_options(tmp_path, rows):
    with pytest.raises(InputError, match="--x lon --y lat"):
        import_text(tmp_path, HEADER + rows)
    scenario, _ = import_text(tmp_path, HEADER + rows, columns={"x": "lon", "y": "lat"})
    assert len(gnbs(scenario)) == rows.count("\n")
    assert import_text(tmp_path, HEADER + rows, xy="m")[0] == scenario


def test_a_typo_does_not_stop_a_continent(tmp_path):
    rows = "".join(f"c{n},{30.5 + n % 17},{-120.5 + n}\n" for n in range(45))
    assert len(gnbs(import_text(tmp_path, f"{HEADER}{rows}typo,405.1,-80.2\n")[0])) == 45


def test_a_bad_row_does_not_hide_that_x_and_y_are_degrees(tmp_path):
    text = TOWN.replace("lat,lon", "Y,X") + "null,0,0\n"
    with pytest.raises(InputError, match="look like degrees"):
        import_text(tmp_path, text)
    assert len(gnbs(import_text(tmp_path, text, xy="degrees")[0])) == 16


@pytest.mark.parametrize(
    "text",
    [
        "name;lat;lon\na;45,1° N;9,2° W\nb;45°06'18\"N;9 12 36 W\n",
        "name,lat,lon\na,45.1,(9.2)\nb,45.105,\u22129.21\n",
        'WKT,name\nPOINT (-9.2 45.1),a\n"MULTIPOINT Z ((-9.21 45.105 30))",b\n',
        "name,where\na,SRID=4326;POINT(-9.2 45.1)\nb,SRID=4326;POINT(-9.21 45.105)\n",
    ],
    ids=range(4),
)
def test_forms_of_a_position(tmp_path, text):
    found = gnbs(import_text(tmp_path, text)[0])
    plain = gnbs(import_text(tmp_path, f"{HEADER}a,45.1,-9.2\nb,45.105,-9.21\n")[0])
    assert all(math.dist(found[name], plain[name]) < 0.02 for name in "ab")


def test_stray_white_space_does_not_split_a_name(tmp_path):
    names = "Old Café", "Old\xa0Café", "Old  Cafe\u0301\u200b", "\u200dOld Café\xa0"
    text = HEADER + "".join(f"{name},45.1,9.2\n" for name in names)
    scenario, _ = import_text(tmp_path, text, text)
    assert list(gnbs(scenario)) == [user.id for user in scenario.workload.users] == ["Old Café"]


@pytest.mark.parametrize(("sites", "strays", "step"), [(40, 6, 0.15), (200, 12, 0.5)])
def test_a_chain_that_starts_far_from_the_town_is_dropped(tmp_path, sites, strays, step):
    chain = "".join(f"x{n},{46 + n * step:.2f},9\n" for n in range(strays))
    assert len(gnbs(import_text(tmp_path, HEADER + town("s", 45, 9, sites) + chain)[0])) == sites
