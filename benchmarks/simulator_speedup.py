"""The simulator and the commands' start, beside an earlier commit: how fast, and how equal?

Run from the repository's root, with nothing else running. It takes about five minutes:
python -m benchmarks.simulator_speedup [--beside 1d23918] [--seed 1]
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.city import CITIES, city_scenario
from benchmarks.deploy_runs import exported
from benchmarks.harness import Row, report, workspace
from benchmarks.pattern_scenarios import paper_with
from controller import api
from tests.builders import ROOT

_SIMULATE = """
import json, sys, time
from controller import api
plans, times_s = api.read_result(sys.argv[1]), []
for _ in range(int(sys.argv[3])):
    started_s = time.process_time()
    result = api.simulate(plans)
    times_s.append(time.process_time() - started_s)
api.save(result, sys.argv[2], force=True)
print(json.dumps(times_s))
"""
_COMMANDS = "--help", "plan", "plan --algo edge-first"
_STARTS, _NOISE = 15, 1.05


def _python(root: Path, *words: object, **variables: str) -> subprocess.CompletedProcess[str]:
    command, environment = [sys.executable, *map(str, words)], os.environ | variables
    return subprocess.run(
        command, cwd=root, env=environment, check=True, capture_output=True, text=True
    )


def speedup(name: str, plans: api.Result, calls: int, old: Path, folder: Path) -> list[Row]:
    """The least times of so many processes, which take turns. Each makes so many calls.

    The first call in a process also imports Numba, and loads the compiled code.
    """
    api.save(plans, folder / "plans")
    times_s: dict[str, list[list[float]]] = {"new": [], "old": []}
    for root, out in [(ROOT, "new"), (old, "old")] * calls:
        done = _python(root, "-c", _SIMULATE, folder / "plans", folder / out, calls)
        times_s[out].append(json.loads(done.stdout))
    rows = []
    for what, which in [("first call", slice(1)), ("later calls", slice(1, None))][:calls]:
        ours_s, theirs_s = (min(s for run in runs for s in run[which]) for runs in times_s.values())
        ratio = theirs_s / ours_s
        measured = f"{ratio:.1f} times less: {ours_s:.2f} s"
        rows.append(Row(f"{name}, {what}", measured, ">= 8", ratio >= 8, f"{theirs_s:.2f} s"))
    new, before = (api.read_result(folder / out) for out in ("new", "old"))
    pairs = zip(api.user_rows(new), api.user_rows(before), strict=True)
    unequal, problems = sum(a != b for a, b in pairs), len(api.verify(before))
    return [
        *rows,
        Row(f"{name}, users' rows that differ", str(unequal), "0", not unequal),
        Row(f"{name}, problems in the earlier file", str(problems), "0", not problems),
    ]


def compiling(folder: Path) -> list[Row]:
    seconds, lines = [], []
    for out in "cold", "warm":
        started_s = time.monotonic()
        words = "-m", "controller", "simulate", "--slots", 1, "--out", folder / out
        stderr = _python(ROOT, *words, NUMBA_CACHE_DIR=str(folder / "cache")).stderr
        seconds.append(time.monotonic() - started_s)
        lines.append(stderr.count("Compiling"))
    extra_s = seconds[0] - seconds[1]
    return [
        Row("compiling, s", f"{extra_s:.1f}", "<= 20", extra_s <= 20),
        Row("lines that say so, in two runs", str(lines), "[1, 0]", lines == [1, 0]),
    ]


def start(command: str, old: Path) -> Row:
    """The least CPU time of some runs, which take turns."""
    times_s: dict[Path, list[float]] = {ROOT: [], old: []}
    for root in [ROOT, old] * _STARTS:
        before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        _python(root, "-m", "controller", *command.split())
        times_s[root].append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s)
    ours_s, theirs_s = map(min, times_s.values())
    met = ours_s <= _NOISE * theirs_s
    return Row(f"ctl {command}", f"{ours_s:.3f} s", "no slower", met, f"{theirs_s:.3f} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", default="1d23918", metavar="COMMIT")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with workspace() as folder:
        old = exported(arguments.beside, folder / "source")
        xr = api.plan(api.load_scenario(paper_with("xr", folder)), seed=arguments.seed)
        city = city_scenario(CITIES["ample"], 1000, 20)
        moving = api.plan(city, "always-migrate", seed=arguments.seed)
        api.simulate(xr, frames=1)  # fills the cache of compiled code
        rows = speedup("paper with xr", xr, 3, old, folder / "xr")
        rows += speedup("1,000 moving users", moving, 1, old, folder / "moving")
        rows += [*compiling(folder), *(start(command, old) for command in _COMMANDS)]
    return report(rows, arguments.beside)


if __name__ == "__main__":
    sys.exit(main())
