"""Without --allow-programs, nothing that a file names is run or read."""

import json
import os
import subprocess
import sys

import pytest

from controller import api
from tests.builders import ROOT
from tests.controller.programs.projects import ALLOW, function, project
from tests.in_process import ctl

pytestmark = pytest.mark.slow


COMPARE = "compare", "--algos=migh", "--seeds=1"
# Each Python process, also a comparison's job, notes its use of the scenario's files.
WATCH = """
import os, sys
def note(event, arguments):
    if event in ("open", "glob.glob", "glob.glob/2", "subprocess.Popen"):
        if any(name in str(arguments) for name in (".bin'", "own.py", "'started'")):
            os.makedirs(os.environ["TOUCHED"], exist_ok=True)
sys.addaudithook(note)
"""
RUN_EACH = """
import json, sys
from controller.reporting.figures import drawing
from tests.in_process import ctl
drawing.render = lambda *_: []  # slow
print([int(ctl(*command).returncode) for command in json.loads(sys.argv[1])])
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    programs = function("own.py:on_request"), {"command": ["touch", "started"]}
    yield project(tmp_path / "project", *programs)
    assert not {"imported", "started"} & set(os.listdir(tmp_path / "project"))


@pytest.fixture
def no_host(monkeypatch):
    monkeypatch.setattr("emulation.host.requirements.require_host", lambda: pytest.fail("checked"))


def test_commands_that_do_not_emulate_touch_no_program_or_payload(source, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WATCH)
    touched = tmp_path / "touched"
    env = os.environ | {"PYTHONPATH": f"{tmp_path}:{ROOT}", "TOUCHED": str(touched)}

    def statuses(*commands):
        command = [sys.executable, "-c", RUN_EACH, json.dumps(commands)]
        return json.loads(subprocess.check_output(command, env=env))

    name = str(source)
    assert statuses(
        ("plan", name, "--out=p"),
        ("simulate", "--plan=p", "--out=s", "--frames=5"),
        ("verify", "s"),
        ("report", "s"),
        (*COMPARE, name, "--simulate", "--frames=5", "--out=c"),
        ("deploy", "--plan=s"),
        ("profile", name, "--out=n.yaml"),
    ) == [0, 0, 0, 0, 0, 2, 2]
    assert not touched.exists()
    assert statuses(("profile", name, "--out=p", ALLOW)) == [2]  # allowed, it opens the payloads
    assert touched.exists()
    for file in (*tmp_path.glob("[psc]/**/*.json"), *tmp_path.glob("[psc]/**/*.html")):
        assert str(tmp_path) not in file.read_text(), file


@pytest.mark.usefixtures("no_host")
@pytest.mark.parametrize("command", [("deploy",), ("profile",), (*COMPARE, "--emulate")])
def test_the_refusal_and_missing_files_come_before_any_work(source, tmp_path, command):
    refused = ctl(*command, source, "--out=new/out")
    assert refused.returncode == 2
    for text in ("call own.py:on_request", "run touch started", "*.bin", ALLOW):
        assert text in refused.stderr
    for names, cause in (("*.bin", "no file matches"), ("own.py", "there is no file")):
        for file in source.parent.glob(names):
            file.unlink()
        missing = ctl(*command, source, "--out=new/out", ALLOW)
        assert missing.returncode == 2
        assert cause in missing.stderr
    assert os.listdir(tmp_path) == ["project"]


@pytest.mark.usefixtures("no_host")
def test_a_file_cannot_give_the_permission(source, tmp_path):
    result = json.loads(ctl("plan", source, "--json").stdout)
    result["options"]["allow_programs"] = result["allow_programs"] = True
    (tmp_path / "plan.json").write_text(json.dumps(result))
    assert ALLOW in ctl("deploy", "--plan=plan.json").stderr
    with pytest.raises(api.InputError, match="allow_programs=True"):
        api.deploy(api.read_result(tmp_path / "plan.json"))
    with pytest.raises(api.InputError, match="allow_programs=True"):
        api.profile(api.load_scenario(source))
