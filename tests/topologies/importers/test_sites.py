"""Tables of sites and users as scenarios."""

import math
import re
from functools import partial

import pytest

from tests.builders import planned_result
from tests.in_process import ctl
from tests.topologies.importers.site_files import gnbs, import_text
from tests.topologies.public_data import public_file
from topologies.errors import InputError
from topologies.geography import BoundingBox, Projection
from topologies.importers.sites.importer import import_sites
from topologies.importers.sites.options import SiteOptions
from topologies.scenario.loader import load_scenario
from topologies.scenario.writer import scenario_yaml

SITES = "SITE_ID,LATITUDE,LONGITUDE\nNO,50.000,8.000\n7,50.001,8.000\ncloud,50.003,8.000\n"
CELLS = (
    "LTE,262,1,5,2561,0,8.000,50.000,900,3,1,0,0,0\n"
    "LTE,262,1,5,2562,0,8.002,50.000,900,3,1,0,0,0\n"
    "LTE,262,2,5,2561,0,8.020,50.000,900,3,1,0,0,0\n"
    "GSM,262,2,5,2562,0,8.020,50.000,900,3,1,0,0,0\n"
)
CELL_HEADER = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,avg\n"


@pytest.fixture
def imported(tmp_path):
    return partial(import_text, tmp_path)


def test_names_stay_and_the_origin_reproduces_the_positions(imported):
    scenario, _ = imported(SITES)
    assert list(scenario.nodes) == ["NO", "7", "cloud", "core", "cloud-2"]
    projection = Projection(scenario.origin.latitude, scenario.origin.longitude)
    assert gnbs(scenario)["7"] == pytest.approx(projection.to_metres(50.001, 8), abs=0.01)
    assert math.dist(gnbs(scenario)["NO"], gnbs(scenario)["7"]) == pytest.approx(111.2, abs=0.1)
    width, height = scenario.workload.area_m
    assert all(0 < x < width and 0 < y < height for x, y in gnbs(scenario).values())


@pytest.mark.parametrize("header", ["", CELL_HEADER])
def test_opencellid_cells_merge_into_masts(imported, header):
    scenario, notes = imported(header + CELLS * 3)
    assert list(gnbs(scenario)) == ["enb-262-1-10", "enb-262-2-10"]
    assert math.dist(*gnbs(scenario).values()) == pytest.approx(0.019 * 71_696, abs=1)
    assert "4 distinct cells in 12 rows" in notes
    assert len(gnbs(imported(header + CELLS, keep_cells=True)[0])) == 3


def test_a_spreadsheet_s_totals_and_number_formats(imported):
    scenario, notes = imported("name,x,y\na,0,0\nb,300,0\nTotal,300,900\n")
    assert list(gnbs(scenario)) == ["a", "b"]
    assert "1 row of totals: line 4" in notes
    typed = CELLS.replace("LTE,262,1,5,2561", 'lte.,262.0,1.0,5,"2,561"')
    assert imported(typed)[0] == imported(CELLS)[0]


def test_only_sites_on_one_mast_merge(imported):
    table = "id,x,y\na,0,0\nb,0.5,0\nc,10,0\nc,500,0\n"
    scenario, notes = imported(table)
    assert gnbs(scenario) == {"a": (0, 0), "c": (10, 0), "c-2": (500, 0)}
    assert "within 1 m: b." in notes
    assert list(gnbs(imported(table, merge_within_m=20)[0])) == ["a", "c"]


def test_outliers_are_named_and_do_not_stretch_the_map(imported):
    scenario, notes = imported(SITES + "far,53,8\nnull,0,0\nempty,,\n")
    assert scenario == imported(SITES)[0]
    assert "line 5 (far, 334 km)" in notes
    assert "stands for no position: line 6" in notes
    assert "without a position: line 7" in notes
    assert "far" in gnbs(imported(SITES + "far,53,8\n", bbox=BoundingBox(7, 49, 9, 54))[0])


def test_sites_across_the_date_line_are_neighbours(imported):
    table = "lat,lon\n0,179.999\n0,-179.999\n0,170\n"
    scenario, _ = imported(table, bbox=BoundingBox(179, -1, -179, 1))
    assert math.dist(*gnbs(scenario).values()) == pytest.approx(222.6, abs=0.1)


def test_limit_keeps_central_sites_and_their_users(imported):
    users = "user,lat,lon,service\na,50.0001,8,IMA\nb,50.003,8,\nc,50.001,8,\nd,60,8,\n"
    scenario, notes = imported(SITES, users, limit=2)
    assert list(gnbs(scenario)) == ["NO", "7"]
    listed = [(user.id, user.service) for user in scenario.workload.users]
    assert listed == [("a", "ima"), ("c", "webcasting")]
    assert "far from every site: line 5" in notes


def test_units_named_columns_and_far_grids(imported):
    assert gnbs(imported("X (km),Y (km)\n0.5,1\n2,1\n")[0])["gnb2"] == (2000, 1000)
    scenario, notes = imported("E,N\n500000,5e6\n500300,5e6\n", columns={"x": "e", "y": "N"})
    assert gnbs(scenario) == {"gnb1": (50, 50), "gnb2": (350, 50)}
    assert "(499950, 4999950) is (0, 0)" in notes


@pytest.mark.parametrize(("step", "radio"), [(100, (4, 33)), (300, (4, 46)), (900, (3.5, 46))])
def test_a_grid_gets_its_radio_and_cores_and_serves_its_users(imported, step, radio):
    rows = "".join(f"{x * step},{y * step}\n" for x in range(4) for y in range(3))
    scenario, _ = imported("x,y\n" + rows, gnbs_per_core=5)
    assert (scenario.radio.path_loss_exponent, scenario.radio.tx_power_dbm) == radio
    hubs = [link.ends[1] for link in scenario.links if link.kind == "fronthaul"]
    assert [hubs.count(f"core{n}") for n in (1, 2, 3)] == [4, 4, 4]
    last = planned_result(scenario).slots[-1]
    assert len(last.users) >= 0.95 * 72


def test_poor_coverage_of_random_users_is_explained(imported):
    cluster = "".join(f"{x * 10},{y * 10}\n" for x in range(4) for y in range(4))
    assert "Choose a built-up area" in imported(f"x,y\n{cluster}5000,5000\n")[1]
    assert "Choose a built-up area" not in imported(SITES)[1]


@pytest.mark.parametrize(
    ("sites", "more", "message"),
    [
        ("lat,lon\n144.9,-37.8\n", {}, "line 2, column 'lat'.*swapped"),
        ("lat,latitude,lon\n1,2,3\n", {}, "could each be the latitude"),
        ("lattitude,lon\n1,2\n", {}, "no column is 'latitude'.*'lattitude'.*--lat"),
        ("X,Y\n8.01,50.01\n8.02,50.02\n", {}, "look like degrees.*--lon X --lat Y"),
        ("lat,lon\n", {}, "no row has a position"),
        (SITES, {"bbox": BoundingBox(49, 7, 51, 9)}, "The rows span 8,50,8,50.003"),
        (SITES, {"columns": {"id": "code"}}, "no column is 'code'"),
        (SITES, {"users": "x,y\n100,200\n"}, "in metres and the sites' in degrees"),
        (SITES, {"users": "lat,lon\n8,50\n"}, "every user is at least"),
        (SITES, {"users": "lat,lon,service\n50,8,imma\n"}, "line 2.*Did you mean 'ima'"),
        (SITES, {"users": "id,lat,lon\na,50,8\na,50.001,8\n"}, "line 3.*also on line 2"),
    ],
)
def test_bad_input_is_explained(imported, sites, more, message):
    with pytest.raises(InputError, match=message):
        imported(sites, **more)


def test_the_command_writes_once_and_its_notes_head_the_file(imported, tmp_path):
    scenario, _ = imported(SITES)
    command = "import", "sites", tmp_path / "sites.csv", "--out", tmp_path / "city.yaml"
    assert "3 distinct sites in 3 rows" in ctl(*command).stdout
    again = ctl(*command, "--limit", 1)
    assert (again.returncode, "--force" in again.stderr) == (2, True)
    assert load_scenario(tmp_path / "city.yaml") == scenario
    assert "# - 3 distinct sites in 3 rows" in (tmp_path / "city.yaml").read_text()


def test_melbourne_serves_nearly_all_its_users():
    options = SiteOptions(users=public_file("sites", "eua-users-melbcbd-generated.csv"))
    scenario, _ = import_sites(public_file("sites", "eua-site-optus-melbCBD.csv"), options)
    assert (len(gnbs(scenario)), len(scenario.workload.users)) == (125, 816)
    assert len(planned_result(scenario).slots[0].users) >= 0.98 * 816


def test_trento_has_its_cells():
    path = public_file("sites", "opencellid-trento-lte-noheader.csv")
    scenario, notes = import_sites(path, SiteOptions(keep_cells=True))
    assert "148 distinct cells in 1,184 rows" in "\n".join(notes)
    assert len(gnbs(scenario)) == 148


def test_moved_sites_name_the_shift_that_lines_a_trace_up(imported, tmp_path):
    scenario, notes = imported("name,x,y\na,500100,5100100\nb,500900,5100500\n")
    (shift,) = re.findall(r"`(trace_shift_m: .*?)`", notes)
    (tmp_path / "drive.csv").write_text("time,id,x,y\n0,car,500900,5100500\n")
    keys = f"workload:\n  trace: drive.csv\n  {shift}"
    (tmp_path / "s.yaml").write_text(scenario_yaml(scenario).replace("workload:", keys))
    (stay,) = load_scenario(tmp_path / "s.yaml", 1).workload.trace_sample.stays
    assert stay.positions_m == (gnbs(scenario)["b"],)
