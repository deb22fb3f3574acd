"""Comparisons, figures, importers and scenarios from Python give what the commands give."""

import csv
import os

import numpy as np
import pytest

from controller import api
from controller.baselines import edge_first
from controller.comparison.analysis.summary import Comparison
from controller.placement.registry import algorithm_names
from controller.reporting.figures.catalogue import figure_specs
from controller.reporting.summary_tables import summary_tables
from controller.results.metrics import METRICS, Metric, Plot
from tests.builders import SAMPLES, gnb, line_scenario, link, service, user
from tests.in_process import ctl
from tests.live import write_scenario

SCENARIO = line_scenario(user("a"), user("b", first_slot=2), slots=2)


def limited(network, demand, previous, most=9):
    draft = api.Draft(network, demand, previous)
    for each in demand.users[:most]:
        draft.serve_on_first(each, lambda _: ["core"])
    return draft.plan()


@pytest.fixture
def one_figure(monkeypatch):
    drawn = "controller.reporting.figures.drawing.figure_specs"
    monkeypatch.setattr(drawn, lambda data: figure_specs(data)[:1])


def means(compared, metric, *keys):
    rows = (r for r in compared.summary_rows() if (r["metric"], r["group"]) == (metric, ""))
    return {tuple(row[key] for key in keys): row["mean"] for row in rows}


@pytest.mark.slow
def test_a_sweep_is_the_commands_and_the_command_resumes_it(tmp_path, one_figure):
    vary, out = {"nodes.gnb.cores": np.array([0, 4])}, tmp_path / "out"
    compared = api.compare(SCENARIO, ["migh", "edge-first"], seeds=2, vary=vary, out=out)
    assert len(compared.results) == 8
    assert api.read_comparison(out).data_rows() == compared.data_rows()
    for name in "summary", "data", "curve":
        file = out / f"{name}{'s' * (name == 'curve')}.csv"
        rows = getattr(compared, f"{name}_rows")()
        as_text = [{k: "" if v is None else str(v) for k, v in row.items()} for row in rows]
        assert list(csv.DictReader(file.read_text().splitlines())) == as_text
    words = "--algos", "migh,edge-first", "--seeds", 2, "--vary", "nodes.gnb.cores=0,4"
    done = ctl("compare", write_scenario(tmp_path, SCENARIO), *words, "--out", out)
    assert "Planning 0 runs (8 already done)" in done.stderr


def test_a_function_is_swept_over_its_parameter_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vary = {"params.most": [0, 1, 2]}
    compared = api.compare(SCENARIO, limited, seeds=1, vary=vary, simulate=True, frames=5)
    assert means(compared, "served_users", "params.most") == {(0,): 0, (1,): 1, (2,): 1.5}
    assert (
        compared.results["limited, params.most=2, seed 1"].slots[1].users[1].simulated.frames == 5
    )
    assert not os.listdir()
    assert len(repr(compared)) < 3000


def test_a_changed_function_is_run_again_and_no_command_claims_it(tmp_path, one_figure):
    for most, served in (1, 1), (2, 1.5):

        def mine(*slot, most=most):
            return limited(*slot, most)

        compared = api.compare(SCENARIO, [mine], seeds=1, out=tmp_path)
        assert means(compared, "served_users") == {(): served}
    assert "--algos mine" not in (tmp_path / "report.html").read_text()


def test_a_failed_run_is_named_and_the_others_go_on(caplog):
    def broken(network, demand, previous):
        raise KeyError("<b>")

    compared = api.compare(SCENARIO, [broken, limited], seeds=1)
    assert list(compared.results) == ["limited, seed 1"]
    for text in compared.failures["broken, seed 1"], caplog.text, repr(compared):
        assert "KeyError" in text
    assert "<b>" not in compared._repr_html_()
    with pytest.raises(api.InputError, match=r"every run has failed.*KeyError"):
        api.compare(SCENARIO, [broken], seeds=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seeds": 0}, "seeds"),
        ({"jobs": 1.5}, "jobs"),
        ({"algorithms": []}, "empty"),
        ({"algorithms": ["stedy"]}, "steady"),
        ({"algorithms": [edge_first.place, lambda: 0, lambda: 1]}, "two algorithms"),
        ({"vary": {"nodes.gnb.cores": [1, 1]}}, "twice"),
        ({"vary": {"nodes.gnb.cores": [object()]}}, "no value"),
        ({"vary": {"nodes.gnb.corse": [1]}}, "cores"),
        ({"delay_models": ["exact"]}, "delay model"),
    ],
)
def test_a_wrong_argument_is_refused_before_anything_is_written(tmp_path, arguments, message):
    with pytest.raises(api.InputError, match=message):
        api.compare(SCENARIO, **{"algorithms": ["migh"]} | arguments, out=tmp_path / "out")
    assert not os.listdir(tmp_path)


@pytest.mark.slow
def test_results_give_figures_that_a_notebook_shows():
    results = [api.plan(SCENARIO, name) for name in ("migh", "cloud-first")]
    drawn = api.figures(results)
    assert drawn["cost"]._repr_png_().startswith(b"\x89PNG")
    curves = [list(line.get_ydata()) for line in drawn["cost"].axes[0].lines]
    for result in results:
        assert [slot.cost for slot in result.slots] in curves
    with pytest.raises(api.InputError, match="told apart"):
        api.figures(results[:1] * 2)


def test_a_new_row_of_the_table_of_metrics_reaches_every_output(monkeypatch):
    hops = Metric(
        "hops",
        lambda facts: sum(len(each.route) - 1 for each in facts.slot.users),
        label="Hops",
        plot=Plot("hops"),
        summary=("placement", "all hops"),
        column="hops",
    )
    monkeypatch.setitem(METRICS, "hops", hops)
    comparison = Comparison([result := api.plan(SCENARIO, "cloud-first")])
    assert [row["hops"] for row in api.slot_rows(result)] == [4, 8]
    assert means(api.ComparisonResult(comparison, {}), "hops") == {(): 6}
    _, header, (row,) = next(summary_tables(comparison, "+-"))
    assert (header[-1], row[-1]) == ("all hops", "6.00")
    assert [s.panels[0].label for s in figure_specs(comparison) if s.name == "hops"] == ["Hops"]


def test_a_result_shows_as_a_short_table_in_which_names_stay_text():
    result = api.simulate(line_scenario(user("u"), slots=300, name="<i>"), frames=3)
    text, page = repr(result), result._repr_html_()
    assert text.splitlines()[-1].split()[:3] == ["300", "1", "0"]
    assert "worst_simulated_p95_ms" in text
    assert max(len(text), len(str(result)), len(page), len(repr(result.slots[0]))) < 3000
    assert "&lt;i&gt;" in page


@pytest.mark.parametrize("algorithm", algorithm_names())
def test_a_rejection_names_its_constraint(algorithm):
    services = {"ima": service(), "now": service(budget_ms=0.1)}
    scenario = line_scenario(user("far", x_m=9e4), user("late", "now"), services=services)
    rows = api.user_rows(api.plan(scenario, algorithm))
    assert {row["id"]: row["constraint"] for row in rows} == {"far": "coverage", "late": "budget"}


def test_a_dictionary_gives_the_scenario_of_the_same_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "moves.csv").write_text("time,id,x,y\n0,car,100,0\n600,car,200,0\n")
    keys = {
        "nodes": {"gnb": gnb(cores=np.int64(4)), "core": {"tier": "core", "cores": 8}},
        "links": (link("gnb", "core"),),
        "workload": {"trace": tmp_path / "moves.csv"},
    }
    scenario = api.load_scenario(keys, slots=2, values={"nodes.core.cores": 9})
    assert (scenario.nodes["core"].cores, keys["nodes"]["core"]["cores"]) == (9, 8)
    assert [each.id for each in api.plan(scenario).slots[1].users] == ["car"]
    api.save_scenario(scenario, "sub/saved.yaml")
    assert api.load_scenario("sub/saved.yaml") == scenario
    with pytest.raises(api.InputError, match="exists"):
        api.save_scenario(scenario, "sub/saved.yaml")
    with pytest.raises(api.InputError, match=r"(?s)^the dictionary: nodes.*corse.*cores"):
        api.load_scenario({"nodes": {"gnb": {"tier": "core", "corse": 1}}})


def test_a_run_takes_a_scenarios_name_and_names_a_wrong_argument():
    assert api.simulate("failures", algorithm="steady", seed=2, frames=1).seed == 2
    with pytest.raises(api.InputError, match="Did you mean 'seed'"):
        api.simulate("failures", sede=2)


def test_the_importers_give_the_commands_scenarios(tmp_path, caplog):
    sites, out = tmp_path / "sites.csv", tmp_path / "sites.yaml"
    sites.write_text("n,a,b\none,46.07,11.12\ntwo,46.08,11.13\nfar,46.2,11.13\n")
    box, columns = (11, 46, 12, 46.1), {"latitude": "a", "longitude": "b"}
    ctl(
        "import",
        "sites",
        sites,
        "--lat",
        "a",
        "--lon",
        "b",
        "--bbox",
        "11,46,12,46.1",
        "--out",
        out,
    )
    assert api.import_sites(sites, columns=columns, bbox=box) == api.load_scenario(out)
    assert caplog.text
    ring, out = SAMPLES / "ring.graphml", tmp_path / "ring.yaml"
    ctl("import", "topology", ring, "--edge-cores", 3, "--rate-unit", "gbps", "--out", out)
    assert api.import_topology(ring, edge_cores=3, rate_unit="gbps") == api.load_scenario(out)
    ctl("init", out := tmp_path / "grid.yaml", "--gnbs", 6)
    assert api.grid_scenario(6) == api.load_scenario(out)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (api.import_topology, {"edge_core": 1}, "edge_cores"),
        (api.import_topology, {"detour": float("nan")}, "detour"),
        (api.import_topology, {"slots": 0}, "slots"),
        (api.import_topology, {"rate_unit": "fast"}, "gbps"),
        (api.import_sites, {"limit": 0}, "limit"),
        (api.import_sites, {"columns": {"lat": "a"}}, "latitude"),
        (api.import_sites, {"units": {"rate": "ms"}}, "mbps"),
        (api.import_sites, {"bbox": (1, 2)}, "four numbers"),
    ],
)
def test_a_wrong_option_of_an_importer_is_named(function, options, message):
    with pytest.raises(api.InputError, match=message):
        function(SAMPLES / "ring.graphml", **options)
