"""Every argument of the API and the gym that takes a path takes each kind of path."""

import inspect
import os
from pathlib import Path

import pytest

from controller import api, gym
from tests.builders import line_scenario, planned_result, user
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


CHECKS = {check.__name__: check for check in (load_scenario, plan, save, read_result)} | {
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
