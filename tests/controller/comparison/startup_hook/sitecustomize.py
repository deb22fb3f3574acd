"""Patches the processes that a test of `ctl compare` starts.

Python imports this file as it starts, if its folder is on PYTHONPATH. The variables FAULTS,
FIGURES, HOST_LOCKS and WITHOUT_POSIX say what to change.
"""

import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace


def inject_faults(fault_by_seed):
    from controller.placement.plan import Plan
    from controller.runs import plans as plan_source

    real_load = plan_source.load_algorithm

    def load_algorithm(name, options, inputs):
        print("chatter from a solver")
        match fault_by_seed[inputs.seed - 1]:
            case "hang":
                Path("hanging").touch()
                time.sleep(600)
            case "killed":
                os.kill(os.getpid(), 9)
            case "bug":
                raise KeyError("oops")
            case "broken":
                return lambda *_: Plan()
        return real_load(name, options, inputs)

    plan_source.load_algorithm = load_algorithm


def draw_no_figures():
    """With nothing to draw, matplotlib need not load."""
    sys.modules["controller.reporting.figures.drawing"] = SimpleNamespace(render=lambda *_: ())


def draw_only(names):
    from controller.reporting import comparison_files

    real_contents = comparison_files._contents

    def contents(comparison, notice):
        from controller.reporting.figures import catalogue, drawing

        specs = [spec for spec in catalogue.figure_specs(comparison) if spec.name in names]
        drawing.figure_specs = lambda _: specs
        return real_contents(comparison, notice)

    comparison_files._contents = contents


def use_own_host_locks(folder):
    """The machine's own locks would make a cluster wait for another, such as a parallel test's."""
    from controller.comparison.cluster import host_lock

    host_lock._FOLDER = Path(folder)


if os.environ.get("WITHOUT_POSIX"):
    from without_posix import remove_posix

    remove_posix()
if "controller.comparison.execution.job_main" in sys.orig_argv:
    if faults := os.environ.get("FAULTS"):
        inject_faults(faults.split(","))
elif "distributed.cli.dask_worker" in sys.orig_argv:
    use_own_host_locks(os.environ["HOST_LOCKS"])
elif "compare" in sys.orig_argv:
    if figures := os.environ["FIGURES"]:
        draw_only(figures.split(","))
    else:
        draw_no_figures()
