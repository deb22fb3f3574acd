"""The tutorial's code and commands, run as they are written."""

import re
import shlex
import subprocess
import sys

import pytest

from tests.builders import ROOT

pytestmark = pytest.mark.slow


def test_the_tutorial_leads_to_its_figures(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text()
    algorithm, analysis = re.findall(r"(?s)```python\n(.*?)```", page)
    (tmp_path / "tight_first.py").write_text(algorithm)

    def run(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    for command in re.findall(r"(?s)```sh\nctl (.*?)```", page):
        run("-m", "controller", *shlex.split(command.replace("\\\n", "")))
    table = run("-c", analysis).splitlines()
    assert (tmp_path / "runs/tight/figures/cost_and_moves.pdf").exists()
    assert (tmp_path / "p99.pdf").exists()
    ima_ms = [float(row.split()[table[0].split().index("ima")]) for row in table[2:]]
    assert ima_ms[0] > 10 > ima_ms[1]  # in the cloud, and then near the users
