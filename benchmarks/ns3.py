"""Our simulator beside ns-3, on the same packets: are the delays equal, and which is faster?

It needs Debian's packages g++, libns3-dev and libgsl-dev. Run from the repository's root:
python -m benchmarks.ns3 [--frames 20000] [--seed 1]
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, report, workspace
from benchmarks.simulator import last_slot
from emulation.model.packets import packet_sizes
from emulation.model.spec import Deployment
from emulation.model.traffic import send_schedule
from emulation.simulator.steady_state import replay

_MODULES = "core", "network", "internet", "point-to-point", "traffic-control"
_EQUAL_MS = 0.001


def _model_input(spec: Deployment, frames: int) -> Iterator[object]:
    """Each user's frames have one size, and the network is a tree, so routes need no input."""
    nodes = {node.name: number for number, node in enumerate(spec.topology.nodes)}
    yield from (len(nodes), len(spec.topology.links))
    for link in spec.topology.links:
        yield from (*map(nodes.get, link.ends), link.rate_mbps, link.delay_ms)
    yield len(spec.instances)
    for instance in spec.instances:
        yield from (nodes[instance.node], instance.service_ms(1))
    yield len(spec.flows)
    for flow in spec.flows:
        size = flow.traffic.frame_bytes
        yield from (nodes[flow.gnb], size, flow.air_ms)
        for values in (
            [list(spec.instance_by_id).index(stage.instance) for stage in flow.stages],
            packet_sizes(size, len(flow.legs)),
            send_schedule(flow.traffic, range(frames)).times_ms,
        ):
            yield from (len(values), *values)


def in_ns3(spec: Deployment, frames: int) -> tuple[np.ndarray, float]:
    """The delays, and the CPU time of ns-3's event loop alone."""
    with workspace() as folder:
        source, program = Path(__file__).with_name("ns3_model.cc"), folder / "model"
        libraries = [f"-lns3-{module}" for module in _MODULES]
        if subprocess.call(["g++", "-O2", "-std=c++17", source, "-o", program, *libraries]):
            raise SystemExit("Install libns3-dev and libgsl-dev.")
        given = " ".join(map(str, _model_input(spec, frames)))
        cpu_s, *delays_ms = subprocess.check_output(program, input=given, text=True).split()
    return np.array(delays_ms, float), float(cpu_s)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    spec, frames = last_slot("poisson", arguments.seed), arguments.frames
    theirs_ms, theirs_s = in_ns3(spec, frames)
    started_s = time.process_time()  # it includes loading the compiled code, and making the frames
    ours = replay(spec, {flow.user: range(frames) for flow in spec.flows})
    ours_s = time.process_time() - started_s
    differences_ms = np.abs(np.concatenate(list(ours.values())) - theirs_ms)
    equal, ratio = np.mean(differences_ms <= _EQUAL_MS), theirs_s / ours_s
    return report(
        [
            Row("frames", f"{len(theirs_ms):,}"),
            Row("CPU time of ns-3 and of ours, s", f"{theirs_s:.1f} and {ours_s:.2f}"),
            Row("times less CPU time", f"{ratio:.0f}", ">= 40", ratio >= 40),
            Row("frames within 1 microsecond", f"{equal:.2%}", ">= 99%", equal >= 0.99),
            Row("largest difference, ms", f"{differences_ms.max():.3f}"),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
