"""Saved files find their programs after a move, and from any working directory."""

import json
from pathlib import Path

import pytest

from controller import api
from tests.controller.programs.projects import ALLOW, function, project
from tests.in_process import ctl


def test_a_result_names_its_folder_relative_to_itself(tmp_path, monkeypatch):
    source = project(tmp_path / "old/project", function("stages.py:nothing"))
    monkeypatch.chdir(tmp_path / "old")
    printed = ctl("plan", source, "--out=runs/a", "--json").stdout
    Path("printed.json").write_text(printed)
    assert json.loads(printed)["scenario"]["folder"] == "project"
    saved = json.loads(Path("runs/a/result.json").read_text())
    assert saved["scenario"]["folder"] == "../../project"
    api.save(api.read_result(Path("runs/a")), "project")
    Path("link.json").symlink_to("runs/a/result.json")
    new = (tmp_path / "old").rename(tmp_path / "new")
    monkeypatch.chdir(tmp_path)
    for name in ("runs/a", "printed.json", "project", "link.json"):
        assert api.read_result(new / name).scenario.folder == str(new / "project")


@pytest.mark.emulated
@pytest.mark.untimed
def test_a_moved_comparison_resumes_but_needs_the_permission_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("controller.reporting.figures.drawing.render", lambda *_: [])  # slow
    project(tmp_path / "old/project", function("stages.py:nothing"))

    def compare(tree, *more):
        options = "--algos=migh", "--seeds=1", f"--out={tree}/c"
        return ctl("compare", f"{tree}/project/scenario.yaml", *options, *more)

    assert compare("old").returncode == 0
    Path("old").rename("new")
    done = compare("new", "--emulate", "--frames=5", ALLOW)
    assert done.returncode in (0, 3), done.stderr
    assert f"--emulate {ALLOW}" in done.stderr
    assert api.read_result(Path("new/c/runs/migh-seed1")).slots[0].emulation.programs
    assert "nothing was run" in compare("new", "--emulate", "--frames=5").stderr
    for file in Path("new/c").rglob("*.json"):
        assert str(tmp_path) not in file.read_text()
        assert "allow" not in file.read_text()
