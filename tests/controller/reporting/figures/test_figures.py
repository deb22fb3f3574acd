"""A comparison's figures, and the names in them."""

import csv

from controller.comparison.analysis.export import data_csv
from controller.comparison.analysis.summary import Comparison
from controller.comparison.jobs import Job
from controller.reporting.figures.style import styles
from tests.builders import line_scenario, planned_result, user
from tests.controller.comparison.scripted_runs import figure, moving, staying


def test_a_figure_plots_the_means_over_growing_users():
    data = Comparison([moving(), staying(seed=2)])
    edge, _, cloud = figure(data, "cpu_utilization").axes
    assert edge.get_xlabel() == "Users"
    assert list(edge.lines[0].get_ydata()) == [0, 0, 0.5]
    assert cloud.get_title("left") == "(c) cloud"


def test_a_missing_tier_has_no_panel_and_steady_users_are_plotted_by_slot():
    data = Comparison([planned_result(line_scenario(user("a"), slots=2, cores=(4, 0, 48)))])
    edge, cloud = figure(data, "vnf_utilization").axes
    assert cloud.get_xlabel() == "Slot"
    assert [text.get_text() for text in edge.texts] == ["No instances"]


def test_any_name_gets_a_folder_and_a_style_of_its_own():
    names = ["migh", "a/b.py:f", "a_b.py:f", "A/b.py:f", "../..", "é" * 300, "é" * 301, "x", "y"]
    folders = {Job(name, 1).name for name in names}
    assert len(folders) == len(names)
    assert "migh-seed1" in folders
    assert all(f.replace("-", "_").isidentifier() or f[0].isdigit() for f in folders)
    assert max(map(len, folders)) < 64
    assert len({(s.colour, s.marker) for s in styles(names).values()}) == len(names)
    assert styles(names)["migh"] == styles(["costm", "migh"])["migh"]


def test_names_stay_text_in_tables_and_figures():
    names = ["=$\\nonsense{$", "_hidden.py:place"]
    data = Comparison([staying(name=name) for name in names])
    assert next(csv.DictReader(data_csv(data).splitlines()))["algorithm"] == f"'{names[0]}"
    assert [text.get_text() for text in figure(data, "cost").legends[0].get_texts()] == names
