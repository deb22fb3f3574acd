"""The checks of `ctl doctor`: the host's requirements, then packets on a small testbed."""

from collections.abc import Iterator

from emulation.errors import EmulationError
from emulation.host.requirements import Finding, essentials, socket_buffers


def examine() -> Iterator[Finding]:
    """Run the checks in order. Stop at the first that fails, since later ones depend on it."""
    for finding in essentials():
        yield finding
        if finding.state == "missing":
            return
    yield from _on_a_real_testbed()


def _on_a_real_testbed() -> Iterator[Finding]:
    from emulation.model import spec  # Linux only, and slow to import
    from emulation.testbed import Testbed

    nodes = spec.NodeSpec("a", 1), spec.NodeSpec("b", 1)
    topology = spec.Topology(nodes, (spec.LinkSpec(("a", "b"), 1000, 1),))
    traffic = spec.TrafficSpec(10, 12_500)
    flow = spec.FlowSpec("u", traffic, 1, (spec.StageSpec("v"),), (("a", "b"), ("b", "a")))
    deployment = spec.Deployment(topology, 10, (spec.InstanceSpec("v", "b", 1, 4e-5),), (flow,))
    try:
        with Testbed(topology) as testbed:
            testbed.apply(deployment, 10)
            lost = testbed.measure(10, frames=3).fidelity.lost
    except EmulationError as error:
        yield Finding("packets", "missing", str(error))
        return
    if lost:
        fix = "Stop other work on this machine and try again."
        yield Finding("packets", "missing", f"{lost} of 3 test frames were lost.", fix)
        return
    yield Finding("packets", "ok", "Test frames crossed a shaped link and a VNF, and came back.")
    if testbed.info.propagation == "netem":
        yield Finding("delay", "ok", "The kernel's netem delays packets.")
    else:
        detail = "The kernel lacks netem. A process delays packets, which takes more CPU."
        yield Finding("delay", "limited", detail, "Try: sudo modprobe sch_netem")
    if testbed.info.cpu_limit == "paced":
        detail = "No cgroup can be made, so VNFs are paced but have no CPU ceiling."
        fix = (
            "Run with sudo, or where systemd delegates the cpu controller to users (its version "
            "252 and newer do). A container needs a writable /sys/fs/cgroup."
        )
        yield Finding("CPU limits", "limited", detail, fix)
    else:
        yield Finding("CPU limits", "ok", f"Each VNF gets a quota ({testbed.info.cpu_limit}).")
    yield socket_buffers(testbed.info.buffer_bytes)
