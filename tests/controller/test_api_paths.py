"""Every argument of the API and the gym that takes a path takes each kind of path."""

import inspect
import os
from pathlib import Path
from unittest.mock import patch

import pytest

from controller import api, gym
from controller.baselines import edge_first
from controller.results.recording import record_slot
from tests.builders import SAMPLES, line_scenario, planned_result, user
from tests.controller.cli.stand_in_testbed import stand_in_backend
from tests.live import write_scenario

SCENARIO = line_scenario(user("u"), name="mine")


class OtherPath:
    """An `os.PathLike` that is no `Path`, and whose `str` is no path."""

    def __init__(self, path):
        self._path = path

    def __fspath__(self):
        return self._path


KINDS = {
    "str": str,
    "Path": Path,
    "PathLike": OtherPath,
    "PathLike of bytes": lambda text: OtherPath(os.fsencode(text)),
}


def load_scenario(kind):
    assert api.load_scenario(kind("scenario.yaml")).name == "mine"
    with pytest.raises(api.InputError, match=r"^absent\.yaml: no such file"):
        api.load_scenario(kind("absent.yaml"))


def plan(kind):
    Path("mine.py").write_text("from controller.baselines.edge_first import place\n")
    assert api.plan(SCENARIO, kind("mine.py:place")).algorithm == "mine.py:place"


def save(kind):
    api.save(planned_result(SCENARIO), kind("new/run"))
    assert Path("new/run/result.json").is_file()


def read_result(kind):
    api.save(result := planned_result(SCENARIO), "run")
    assert api.read_result(kind("run")).slots == result.slots
    assert api.read_result(kind("run/result.json")).slots == result.slots
    with pytest.raises(api.InputError, match=r"^x\.json: no such file"):
        api.read_result(kind("x.json"))


def environment(kind):
    assert gym.PlacementEnv(kind("scenario.yaml")).scenario.name == "mine"


def simulate(kind):
    api.simulate(SCENARIO, frames=1, out=kind("run"))
    assert Path("run/report.html").is_file()


def deploy(kind):
    with pytest.MonkeyPatch.context() as monkeypatch:
        stand_in_backend(monkeypatch, record_slot)
        api.deploy(SCENARIO, out=kind("run"))
    assert Path("run/report.html").is_file()


def report(kind):
    api.save(planned_result(SCENARIO), "run")
    assert api.report(kind("run")) == Path("run/report.html")


def compare(kind):
    with patch("controller.workflows.comparing.write_outputs"):
        api.compare(kind("scenario.yaml"), edge_first.place, seeds=1, out=kind("out"))
    assert Path("out/comparison.json").is_file()


def read_comparison(kind):
    assert len(api.read_comparison(kind(str(SAMPLES / "comparison-v1"))).results) == 2


def save_scenario(kind):
    api.save_scenario(SCENARIO, kind("new/mine.yaml"))
    assert api.load_scenario("new/mine.yaml") == SCENARIO


def import_sites(kind):
    Path("sites.csv").write_text("lat,lon\n46.07,11.12\n46.08,11.13\n")
    assert api.import_sites(kind("sites.csv"), users=kind("sites.csv")).workload.users


def import_topology(kind):
    assert api.import_topology(kind(str(SAMPLES / "ring.gml"))).name == "ring"


CHECKS = {name: check for name, check in globals().items() if name in api.__all__} | {
    "PlacementEnv": environment
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", CHECKS)
def test_each_kind_of_path_is_taken(name, kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scenario(tmp_path, SCENARIO)
    CHECKS[name](KINDS[kind])


def test_no_function_with_a_path_is_left_out():
    def takes_a_path(value):
        if inspect.isclass(value):
            own = (member for name, member in vars(value).items() if not name.startswith("_"))
            return any(map(takes_a_path, filter(inspect.isfunction, (value.__init__, *own))))
        arguments = (
            inspect.signature(value).parameters.values() if inspect.isfunction(value) else ()
        )
        return any("Path" in str(argument.annotation) for argument in arguments)

    public = {name: getattr(module, name) for module in (api, gym) for name in module.__all__}
    assert {name for name, value in public.items() if takes_a_path(value)} == set(CHECKS)
