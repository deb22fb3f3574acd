"""`ctl plan`, `ctl verify`, help and completion."""

import json
import os
import subprocess
import sys

import pytest
from typer.main import get_command

from controller.cli.main import app
from tests.builders import ROOT, SAMPLES
from tests.in_process import ctl


def test_plan_prints_each_slot_within_80_columns():
    done = ctl("plan")
    assert (done.returncode, done.stderr) == (0, "")
    lines = done.stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert lines[19].split()[:3] == ["18", "90", "0"]
    assert "Every user is served" in done.stdout


def test_json_is_the_result_file_and_verify_judges_it(tmp_path):
    done = ctl("plan", "--algo", "MigH", "--seed", 7, "--slots", 2, "--json", "--out", tmp_path)
    assert done.stdout == (tmp_path / "result.json").read_text()
    assert sorted(os.listdir(tmp_path)) == ["result.json", "slots.csv", "users.csv"]
    result = json.loads(done.stdout)
    assert (result["algorithm"], result["seed"], len(result["slots"])) == ("migh", 7, 2)
    assert ctl("verify", tmp_path / "result.json").returncode == 0
    result["slots"][1]["cost"] += 1
    (tmp_path / "result.json").write_text(json.dumps(result))
    refuted = ctl("verify", tmp_path / "result.json")
    assert refuted.returncode == 1
    assert "slot 2: cost" in refuted.stdout


@pytest.mark.parametrize(
    "command",
    [["plan", "--algo"], ["simulate", "--algo"], ["compare", "--seeds", 1, "--algos"]],
    ids=lambda command: command[0],
)
def test_json_is_alone_on_stdout_whatever_an_algorithm_prints(tmp_path, command):
    (tmp_path / "loud.py").write_text(
        "import ctypes, os\n"
        "from controller.api import Draft\n"
        "print('at import')\n"
        "def place(network, demand, previous):\n"
        "    print('from Python')\n"
        "    ctypes.CDLL(None).puts(b'from C, flushed at exit')\n"
        "    os.system('echo from a child')\n"
        "    return Draft(network, demand, previous).plan()\n"
    )
    algorithm = f"{tmp_path}/loud.py:place"
    done = ctl(*command, algorithm, "--slots", 1, "--json", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert "version" in json.loads(done.stdout)
    assert "at import" in done.stderr


def test_an_earlier_run_is_replaced_only_with_force(tmp_path):
    (tmp_path / "users.csv").write_text("precious")
    refused = ctl("plan", "--out", tmp_path)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "--force" in refused.stderr
    assert (tmp_path / "users.csv").read_text() == "precious"
    assert ctl("plan", "--slots", 1, "--out", tmp_path, "--force").returncode == 0
    assert (tmp_path / "users.csv").read_text().startswith("slot,id")


def test_a_rejected_user_is_a_result_and_its_name_is_not_markup(tmp_path):
    text = (SAMPLES / "scenario-v1.yaml").read_text().replace("id: far", r'id: "[/b]\e[2J"')
    (tmp_path / "s.yaml").write_text(text)
    done = ctl("plan", tmp_path / "s.yaml")
    assert done.returncode == 0
    assert r"[/b]\x1b[2J: coverage" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["plan", "missing.yaml"], "missing.yaml: no such file"),
        (["plan", "--algo", "mighh"], "Did you mean 'migh'?"),
        (["plan", "--slots", "0"], "--slots"),
        (["plan", "--time-limit", "nan"], "--time-limit"),
        (["plan", "--out", "pyproject.toml"], "cannot write results there"),
        (["verify", "missing.json"], "missing.json: no such file"),
    ],
)
def test_bad_input_exits_2_without_a_traceback(arguments, expected):
    done = ctl(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert expected in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_pipe_is_quiet_and_the_files_are_still_written(tmp_path, flags):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "controller", "plan", "--slots=2", "--out", tmp_path, *flags]
    done = subprocess.run(command, cwd=ROOT, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 0
    assert "Broken" not in done.stderr
    assert (tmp_path / "result.json").exists()


COMMANDS = ["", *get_command(app).commands, "import sites", "import topology"]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_fits_80_columns_uncut(command):
    done = ctl(*command.split(), "--help")
    assert (done.returncode, done.stderr) == (0, "")
    assert "Example: ctl" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert "..." not in done.stdout.partition("Commands:")[2]


@pytest.mark.parametrize("command", ["", "plan", "verify", "import sites"])
def test_help_loads_nothing_heavy(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "controller", *command.split(), "--help"]
    done = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert not imported & {"numpy", "networkx", "topologies.scenario.schema", "mininet", "pydantic"}


def test_bash_completes_options(monkeypatch):
    monkeypatch.setenv("_CTL_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", "./ctl plan --s")
    monkeypatch.setenv("COMP_CWORD", "2")
    assert ctl().stdout.split() == ["--seed", "--slots", "--set", "--solver"]


def test_a_result_with_sorted_keys_verifies_but_not_with_services_out_of_turn(tmp_path):
    file, result = tmp_path / "result.json", json.loads(ctl("plan", "--slots", 2, "--json").stdout)
    file.write_text(json.dumps(result, sort_keys=True))
    done = ctl("verify", file)
    assert done.returncode == 0
    assert "first arrivals: webcasting, see-through, ima." in done.stderr
    next(user for user in result["slots"][1]["users"] if user["id"] == "ue7")["service"] = "ima"
    file.write_text(json.dumps(result, sort_keys=True))
    refuted = ctl("verify", file)
    assert refuted.returncode == 1
    assert "ue7 has the service ima, not webcasting" in refuted.stdout


def test_version():
    assert ctl("--version").stdout.startswith("mecbed ")


@pytest.mark.parametrize("algorithm", ["migh", "edge-first"])
def test_planning_does_not_load_numba(algorithm):
    command = [sys.executable, "-X", "importtime", "-m", "controller", "plan", "--algo", algorithm]
    done = subprocess.run([*command, "--slots", "1"], cwd=ROOT, capture_output=True, text=True)
    assert "topologies.network" in done.stderr
    assert "numba" not in done.stderr
