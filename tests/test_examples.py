"""The README's commands for the example programs, at a small size, with Pillow and nginx."""

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tempfile
from io import BytesIO
from pathlib import Path
from random import Random

import pytest
from PIL import Image

from controller import api
from tests.as_nobody import NOBODY
from tests.builders import ROOT
from tests.conftest import unavailable

COMMANDS = {"./ctl": [sys.executable, "-m", "controller"], ".venv/bin/python": [sys.executable]}
SMALL = "--slots", "1", "--frames", "5", "--metrics-port", "0", "--out", "run"


@pytest.fixture
def clone(monkeypatch):
    """The examples in a folder that any user can reach, which is also TMPDIR."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        ignored = shutil.ignore_patterns("generated", "__pycache__")
        shutil.copytree(ROOT / "examples", f"{folder}/examples", ignore=ignored)
        monkeypatch.setenv("PYTHONPATH", str(ROOT))
        monkeypatch.setenv("XDG_RUNTIME_DIR", folder)
        monkeypatch.setenv("TMPDIR", folder)
        monkeypatch.delenv("SUDO_UID", raising=False)
        yield Path(folder)


def follow_readme(example, clone, prefix=()):
    """Runs the example's block, less the lines that fetch nginx. Returns the measured slot."""
    blocks = re.findall(r"(?s)```sh\n(.*?)```", (ROOT / "README.md").read_text())
    (block,) = (block for block in blocks if f"examples/{example}/" in block)
    for line in block.splitlines():
        name, *arguments = shlex.split(line, comments=True)
        if name in COMMANDS:
            small = SMALL if arguments[0] == "deploy" else ()
            command = [*prefix, *COMMANDS[name], *arguments, *small]
            done = subprocess.run(command, cwd=clone, capture_output=True, text=True, timeout=180)
            # Whether the budget is met depends on this machine's speed.
            assert done.returncode in ((0, 1) if small else (0,)), done.stdout + done.stderr
    (slot,) = json.loads((clone / "run/result.json").read_text())["slots"]
    assert slot["emulation"]["trusted"]
    assert {(user["measured"]["frames"], user["measured"]["lost"]) for user in slot["users"]} == {
        (5, 0)
    }
    return slot


def test_the_stages_make_numbered_previews_of_half_the_size():
    generator = runpy.run_path(ROOT / "examples/pictures/generate.py")
    stages = runpy.run_path(ROOT / "examples/pictures/stages.py")
    picture, file, state = generator["picture"](Random(1)), BytesIO(), {}
    assert picture == generator["picture"](Random(1))
    picture.save(file, "JPEG")
    shrunk = stages["shrink"](stages["decode"](file.getvalue(), {}), {})
    for comment in b"picture 1", b"picture 2":
        preview = Image.open(BytesIO(stages["encode"](shrunk, state)))
        assert (preview.format, preview.size) == ("JPEG", (240, 135))
        assert preview.info["comment"] == comment


@pytest.mark.emulated
def test_the_picture_pipeline_is_profiled_and_deployed(clone):
    found = follow_readme("pictures", clone)["emulation"]["programs"]
    chain = api.load_scenario(clone / "runs/pictures.yaml").services["camera"].chain
    sizes = [file.stat().st_size for file in clone.glob("examples/pictures/generated/*.jpg")]
    assert chain[0].output_ratio == pytest.approx(480 * 270 * 3 * len(sizes) / sum(sizes), rel=0.01)
    assert [stage["name"] for stage in found] == ["decode", "shrink", "encode"]
    for stage, profiled in zip(found, chain, strict=True):
        assert stage["output_ratio"] == pytest.approx(profiled.output_ratio, rel=0.1)
        assert stage["cpu_ms_p50"] > 0


@pytest.mark.emulated
@pytest.mark.parametrize("as_nobody", [False, True] if os.geteuid() == 0 else [False])
@pytest.mark.untimed
def test_nginx_returns_each_body_and_leaves_no_file(clone, as_nobody):
    if not shutil.which("nginx"):
        unavailable("nginx is not on the PATH")
    if as_nobody:
        os.chown(clone, NOBODY, NOBODY)
    before = set(clone.glob("examples/**/*"))
    slot = follow_readme("nginx", clone, [sys.executable, "-m", "tests.as_nobody"] * as_nobody)
    (nginx,) = slot["emulation"]["programs"]
    assert (nginx["frames"], nginx["errors"], nginx["output_ratio"]) == (25, 0, 1)
    assert not re.search(r"\[(error|crit|alert)]", nginx["log"])
    assert set(clone.glob("examples/**/*")) == before
    assert not list(clone.glob("tmp.*"))
