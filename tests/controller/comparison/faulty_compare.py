"""`ctl compare` as a real process, with chosen faults in its jobs and only chosen figures."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil

from tests.builders import ROOT

STARTUP_HOOK = Path(__file__).parent / "startup_hook"
"""With this folder on PYTHONPATH, each Python process first runs its sitecustomize.py."""


@contextmanager
def comparing(folder, *arguments, faults="", figures="", root=ROOT):
    """Starts `ctl compare` in `folder`. `faults` names a fault for each seed, with commas.

    Drawing takes most of a small comparison's time, so only `figures` are drawn.
    """
    paths = os.pathsep.join(map(str, (root, STARTUP_HOOK)))
    with subprocess.Popen(
        [sys.executable, "-m", "controller", "compare", *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths, "FAULTS": faults, "FIGURES": figures},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def has_exited(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
