"""The cores, link values and tiers that a table of sites gives."""

import pytest

from tests.builders import planned_result
from tests.in_process import ctl
from tests.topologies.importers.site_files import CASES, gnbs, import_text
from topologies.errors import InputError
from topologies.scenario.loader import load_scenario


def table(heading, first, second):
    return f"name,lat,lon,{heading}\na,45.1,9.2,{first}\nb,45.104,9.21,{second}\n"


def links(scenario):
    return {link.ends: (link.rate_mbps, link.delay_ms) for link in scenario.links}


def test_the_case_of_cores(tmp_path):
    scenario, notes = import_text(tmp_path, (CASES / "sites-cores.csv").read_text())
    assert [scenario.nodes[name].cores for name in ("mill", "quay")] == [32, 0]
    assert "Cores from 'cores': 0 to 32" in notes
    assert "at each gNB" not in notes


@pytest.mark.parametrize("heading", ["CPU", "vCPUs", "cpu_cores", "numCores", "Compute (cores)"])
def test_cores_under_other_names(tmp_path, heading):
    scenario, notes = import_text(tmp_path, table(heading, "8.0", "n/a"))
    assert (scenario.nodes["a"].cores, scenario.nodes["b"].cores) == (8, 2)
    assert "empty or unreadable in 1 row: line 3" in notes


@pytest.mark.parametrize(
    ("heading", "cell", "expected", "said"),
    [
        ("capacity", "2500", (2500, 0.05), "assumed to be in Mbit/s"),
        ("Backhaul (Gbit/s)", "2.5", (2500, 0.05), "in Gbit/s"),
        ("bandwidthMbps", '"2,500"', (2500, 0.05), "'2,500' for thousands"),
        ("link speed", "2.5 Gbps", (2500, 0.05), "2,500 Mbit/s"),
        ("rate [MB/s]", "100", (800, 0.05), "800 Mbit/s"),
        ("rate_gbps (Gbps)", "2.5", (2500, 0.05), "in Gbit/s"),
        ("latency", "0.4", (1500, 0.4), "assumed to be in ms"),
        ("delay_us", "400", (1500, 0.4), "Delay from 'delay_us'"),
        ("distance", "12", (1500, 0.06), "assumed to be in km"),
        ("fibre_length_m", "12000", (1500, 0.06), "12 km"),
    ],
)
def test_link_values_and_their_units(tmp_path, heading, cell, expected, said):
    scenario, notes = import_text(tmp_path, table(heading, cell, cell))
    assert links(scenario)["a", "core"] == expected
    assert said in notes


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("bandwidth", "20"), ("bandwidth_mhz", "200"), ("capacity", "1e10"), ("cpu", "Xeon")),
        *(("cpu", "44800"), ("cpu (GHz)", "3"), ("tier", "1"), ("type", "macro"), ("height", "3")),
        *(("cpu (%)", "40"), ("CPU %", "40"), ("capacity [%]", "100")),
    ],
)
def test_columns_that_hold_something_else_are_listed_as_unused(tmp_path, heading, cell):
    scenario, notes = import_text(tmp_path, table(heading, cell, cell))
    assert scenario == import_text(tmp_path, table("", "", ""))[0]
    assert f"Not used: {heading!r}" in notes


def test_a_row_of_units_counts(tmp_path):
    scenario, _ = import_text(tmp_path, "id,x,y,rate,delay\n,km,km,Gbps,us\na,1,0.5,10,300\n")
    assert (gnbs(scenario), links(scenario)["a", "core"]) == ({"a": (1000, 500)}, (10_000, 0.3))


def test_options_name_columns_and_units(tmp_path):
    (tmp_path / "s.csv").write_text(
        "n;e;k;r;d;l;t;cpu\n1.000;2;6;10;300;;edge;9\n2;900;7;1;;2.000;edge;9\n"
    )
    options = (
        "--x n --y e --xy ft --decimal comma --cores k --rate r --rate-unit Gbps --delay d "
        "--delay-unit us --length l --length-unit m --tier t --ignore cpu"
    )
    done = ctl(
        "import", "sites", tmp_path / "s.csv", "--out", tmp_path / "s.yaml", *options.split()
    )
    assert "Not used: 'cpu'" in done.stdout
    scenario = load_scenario(tmp_path / "s.yaml")
    assert (scenario.nodes["gnb1"].cores, gnbs(scenario)["gnb1"]) == (6, (304.8, 0.61))
    assert list(links(scenario).values())[:2] == [(10_000, 0.3), (1000, 0.01)]


def test_many_bad_values_stop_the_import_unless_the_column_is_ignored(tmp_path):
    text = "x,y,cores\n0,0,4\n" + "".join(f"{n}00,0,-1\n" for n in range(1, 6))
    with pytest.raises(InputError, match=r"line 3, column 'cores'.*--ignore 'cores'"):
        import_text(tmp_path, text)
    assert import_text(tmp_path, text, ignore=["cores"])[0].nodes["gnb1"].cores == 2


def test_merged_sites_add_up_and_repeats_do_not(tmp_path):
    text = "id,x,y,cores,delay\na,0,0,4,1\na,0,0,4,1\nb,0.5,0,8,2\nc,500,0,1,1\n"
    scenario, notes = import_text(tmp_path, text)
    assert (scenario.nodes["a"].cores, links(scenario)["a", "core"][1]) == (12, 2)
    assert "added up" in notes
    assert "largest values" in notes


def test_tiers_give_core_nodes_and_clouds(tmp_path):
    text = (
        "name,lat,lon,tier,cores,delay_ms\na,45.1,9.2,Edge,4,\nb,45.1,9.22,gNB,4,\n"
        "west,45.1,9.19,core,16,7\neast,45.1,9.23,core,,\nfra,50.1,8.7,cloud,200,\n"
    )
    scenario, _ = import_text(tmp_path, text)
    assert [(name, node.tier, node.cores) for name, node in scenario.nodes.items()][2:] == [
        *(("west", "core", 16), ("east", "core", 4), ("fra", "cloud", 200))
    ]
    delays = {ends: delay for ends, (_, delay) in links(scenario).items()}
    assert delays == {
        ("a", "west"): 0.05,
        ("b", "east"): 0.05,
        ("west", "fra"): 7,
        ("east", "fra"): 5,
    }
    assert scenario.workload.area_m[1] < 1000
    assert planned_result(scenario).slots[-1].users


def test_a_cloud_needs_no_position(tmp_path):
    scenario, _ = import_text(tmp_path, "id,x,y,type,delay\na,0,0,edge,1\ndc,,,cloud,12\n")
    assert links(scenario)["core", "dc"] == (4000, 12)
