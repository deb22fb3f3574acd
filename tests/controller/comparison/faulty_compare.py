"""`ctl compare` as a real process, with chosen faults in its jobs and only chosen figures."""

import os
import subprocess
import sys
from contextlib import contextmanager

import psutil

from tests.builders import ROOT

# Python imports this as it starts, which lets a test choose what goes wrong in which worker.
HOOK = """
import os, sys, time
if "controller.comparison.execution.job_main" in sys.orig_argv and os.environ["FAULTS"]:
    from controller import plan_source as sources
    from controller.placement.plan import Plan
    real = sources.run_slots
    def run_slots(scenario, place, seed):
        print("chatter from a solver")
        match os.environ["FAULTS"].split(",")[seed - 1]:
            case "hang":
                open("hanging", "w").close()
                time.sleep(600)
            case "killed":
                os.kill(os.getpid(), 9)
            case "bug":
                raise KeyError("oops")
            case "broken":
                place = lambda *_: Plan()
        return real(scenario, place, seed)
    sources.run_slots = run_slots
elif "compare" in sys.orig_argv and not os.environ["FIGURES"]:
    from types import SimpleNamespace  # with nothing to draw, matplotlib need not load
    sys.modules["controller.reporting.figures.drawing"] = SimpleNamespace(render=lambda *_: ())
elif "compare" in sys.orig_argv:
    from controller.reporting import comparison_files
    real = comparison_files._contents
    def contents(comparison, notice):
        from controller.reporting.figures import drawing
        charts, wanted = drawing.charts, os.environ["FIGURES"].split(",")
        drawing.charts = lambda data: [chart for chart in charts(data) if chart.name in wanted]
        return real(comparison, notice)
    comparison_files._contents = contents
"""


@contextmanager
def comparing(folder, *arguments, faults="", figures="", root=ROOT):
    """Drawing takes most of a small comparison's time, so only `figures` are drawn."""
    (folder / "sitecustomize.py").write_text(HOOK)
    paths = os.pathsep.join(map(str, (root, folder)))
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


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
