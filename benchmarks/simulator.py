"""The simulator: is it right, how fast is it, and how does it grow?

Run from the repository's root, with nothing else running:
python -m benchmarks.simulator
"""

import argparse
import math
import sys
import time
import tracemalloc
from collections.abc import Callable

from benchmarks.harness import Row, output_of, report, workspace
from benchmarks.pattern_scenarios import paper_with
from controller.placement.plan import Plan
from controller.simulation.specs import deployment_spec
from emulation.model.spec import Deployment
from emulation.simulator.steady_state import counted_frames, replay, sending_end_ms
from tests.builders import planned
from tests.emulation.simpy_model import simpy_replay
from tests.emulation.single_queues import mean_waits_ms
from topologies.scenario.loader import load_scenario

_PATTERNS = "periodic", "poisson", "xr"
_FRAMES = 1000
# Of each of 10 users. The mean wait of a fuller queue converges more slowly.
_FRAMES_AT_LOAD = {0.3: 100_000, 0.6: 100_000, 0.9: 1_000_000}


def closed_forms() -> list[Row]:
    rows = []
    for queue in "link", "vnf":
        for load, frames in _FRAMES_AT_LOAD.items():
            simulated_ms, exact_ms = mean_waits_ms(queue, load, frames)
            error = simulated_ms / exact_ms - 1
            what = f"mean wait against M/D/1, {queue} at {load}"
            rows.append(Row(what, f"{error:+.2%}", "within 3%", abs(error) <= 0.03))
    return rows


def last_slot(pattern: str, seed: int = 1) -> Deployment:
    with workspace() as folder:
        scenario = load_scenario(paper_with(pattern, folder))
    return deployment_spec(planned(scenario, seed)[-1], Plan(), seed)


def _timed(simulate: Callable[..., dict], spec: Deployment, frames: int) -> tuple[dict, float]:
    """Every frame is simulated, also where the traffic is periodic."""
    counted = counted_frames(spec, frames)
    end_ms, started_s = sending_end_ms(spec, counted), time.process_time()
    return simulate(spec, counted, end_ms), time.process_time() - started_s


def beside_simpy(pattern: str) -> list[Row]:
    spec = last_slot(pattern)
    ours, ours_s = _timed(replay, spec, _FRAMES)
    theirs, theirs_s = _timed(simpy_replay, spec, _FRAMES)
    worst = max(abs(a / b - 1) for u in ours for a, b in zip(ours[u], theirs[u], strict=True))
    ratio = theirs_s / ours_s
    # Equal frames can arrive at the same instant, and the two models order those differently.
    target = ("<= 1e-06", worst <= 1e-6) if pattern == "xr" else ()
    return [
        Row(f"{pattern}: largest difference from SimPy", f"{worst:.0e}", *target),
        Row(f"{pattern}: times as fast as SimPy", f"{ratio:.1f}", ">= 5", ratio >= 5),
    ]


def whole_command(pattern: str) -> Row:
    with workspace() as folder:
        scenario, started_s = paper_with(pattern, folder), time.monotonic()
        output_of("simulate", scenario, "--frames", _FRAMES, "--out", folder / "run")
        wall_s = time.monotonic() - started_s
    target = ("<= 10", wall_s <= 10) if pattern == "periodic" else ()
    return Row(f"{pattern}: ctl simulate, 18 slots, s", f"{wall_s:.1f}", *target)


def _spare_kb(spec: Deployment, frames: int) -> float:
    """The most memory that the simulator held, beyond the delay and the fate of each frame."""
    tracemalloc.start()
    delays, _ = _timed(replay, spec, frames)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return (peak - sum(9 * len(each) for each in delays.values())) / 1000


def growth() -> list[Row]:
    spec = last_slot("poisson")
    (_, small_s), (_, large_s) = (_timed(replay, spec, n * _FRAMES) for n in (10, 100))
    frames = 10 * _FRAMES * len(spec.flows)
    ratio, limit = large_s / small_s, 10 * math.log(10 * frames) / math.log(frames)
    small_kb, large_kb = (_spare_kb(spec, n * _FRAMES) for n in (10, 100))
    return [
        Row("time of ten times the frames", f"{ratio:.1f}", f"<= {limit:.1f}", ratio <= limit),
        Row("memory beyond the delays, kB", f"{small_kb:.0f}"),
        Row(
            "with ten times the frames, kB", f"{large_kb:.0f}", "no more", large_kb < 1.1 * small_kb
        ),
    ]


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rows = [*map(whole_command, _PATTERNS), *(row for p in _PATTERNS for row in beside_simpy(p))]
    return report([*rows, *growth(), *closed_forms()])


if __name__ == "__main__":
    sys.exit(main())
