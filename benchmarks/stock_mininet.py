"""Link rates and service times, beside stock Mininet's TCLink and CPULimitedHost.

Run from the repository's root, as root on cgroup v1 (CPULimitedHost knows no other):
python -m benchmarks.stock_mininet [--dilation 20]
"""

import argparse
import json
import os
import secrets
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, report, wait_until_holding, workspace
from benchmarks.stock_network import iperf_mbps
from controller.placement.plan import Plan
from controller.simulation.specs import deployment_spec
from emulation.host.cgroups import find_hierarchy, usable_cpus
from emulation.host.cpu_share import core_share
from emulation.host.unshare import environment, isolated, search_path
from emulation.model.spec import Deployment, FlowSpec, InstanceSpec, StageSpec
from emulation.testbed import Testbed
from tests.builders import line_scenario, planned, user
from tests.live import deploying
from topologies.scenario.loader import load_scenario

_PROTOCOLS = "TCP", "UDP"
_MAX_RATE_ERROR = 0.05
_JOBS = 30
_BUSY_S = 4.0
_STOCK_PERIOD_US, _MIN_QUOTA_US = 100_000, 1000
_HIERARCHIES = [Path("/sys/fs/cgroup", name) for name in ("cpu", "cpuacct", "cpuset")]
_PACKAGES = {
    "mnexec": ["mininet"],
    "ifconfig": ["net-tools"],
    "cgcreate": ["cgroup-tools", "libcgroup2"],
}


def stock_environment(folder: Path) -> dict[str, str]:
    """Unpacks the tools that the machine lacks into `folder`, installing nothing."""
    folder.mkdir()
    missing = [tool for tool in _PACKAGES if not shutil.which(tool, path=search_path())]
    if packages := [package for tool in missing for package in _PACKAGES[tool]]:
        try:
            run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
            run(["apt-get", "download", *packages])
            for archive in folder.glob("*.deb"):
                run(["dpkg", "-x", archive, folder])
        except (OSError, subprocess.CalledProcessError) as error:
            raise SystemExit(f"Install {', '.join(missing)}; apt could not: {error}") from error
    tools = [str(folder / name) for name in ("usr/bin", "usr/sbin", "bin", "sbin")]
    libraries = {str(library.parent) for library in folder.rglob("libcgroup.so*")}
    return environment() | {
        "PATH": os.pathsep.join([search_path(), *tools]),
        "LD_LIBRARY_PATH": os.pathsep.join(libraries),
    }


def ask_stock(env: dict[str, str], links: list[tuple], jobs: list[tuple]) -> dict[str, list]:
    """`links` and `jobs` are the arguments of `stock_network`'s two measurements."""
    cgroups = [f"stock{secrets.token_hex(6)}" for _ in jobs]
    trials = {"links": links, "jobs": [(c, *job) for c, job in zip(cgroups, jobs, strict=True)]}
    command = isolated([sys.executable, "-m", "benchmarks.stock_network"])
    try:
        return json.loads(
            subprocess.check_output(command, input=json.dumps(trials), text=True, env=env)
        )
    finally:
        for path in (hierarchy / name for hierarchy in _HIERARCHIES for name in cgroups):
            if path.exists():
                path.rmdir()


def through_exec(node: str, command: list[str], **pipes: object) -> subprocess.Popen:
    ctl = [sys.executable, "-m", "controller"]
    return subprocess.Popen([*ctl, "exec", node, "--", *command], env=environment(), **pipes)


def rate_row(what: str, mbps: float, wanted_mbps: float, judged: bool = False) -> Row:
    error = mbps / wanted_mbps - 1
    row = Row(what, f"{mbps:.1f} of {wanted_mbps:.1f} Mbit/s ({error:+.1%})")
    met = abs(error) <= _MAX_RATE_ERROR
    return row._replace(target=f"within {_MAX_RATE_ERROR:.0%}", met=met) if judged else row


def link_rows(folder: Path, env: dict[str, str], dilation: float) -> list[Row]:
    """On the paper's first slot, whose users' load is taken off the rate to be reached."""
    links = {link.kind: link for link in load_scenario("paper").links}
    rows = []
    with deploying(folder, "--slots", 1, "--dilation", dilation, "--hold") as run:
        addresses = wait_until_holding(run)["addresses"]
        used = run.result()["slots"][0]["emulation"]["links"]
        load_mbps = {(use["source"], use["target"]): use["mbps"] for use in used}
        for kind, link in links.items():
            ends = [partial(through_exec, node) for node in link.ends]
            free_mbps = (link.rate_mbps - load_mbps[link.ends]) / dilation
            for protocol in _PROTOCOLS:
                mbps = iperf_mbps(*ends, addresses[link.ends[1]], protocol, free_mbps)
                rows.append(rate_row(f"{kind}, {protocol}, ctl exec", mbps, free_mbps, judged=True))
    trials = {}
    for kind, link in links.items():
        for protocol in _PROTOCOLS:
            trials[f"{kind}, {protocol}, TCLink"] = link.rate_mbps / dilation, protocol
        trials[f"{kind}, TCP, TCLink, undilated"] = link.rate_mbps, "TCP"
    rates = ask_stock(env, list(trials.values()), [])["links"]
    rows += [rate_row(w, mbps, trials[w][0]) for w, mbps in zip(trials, rates, strict=True)]
    return sorted(rows)


def lone_vnf() -> Deployment:
    """A see-through user's first stage, on one core of its gNB, with no air and no link."""
    (outcome,) = planned(line_scenario(user("u", "see-through")))
    whole = deployment_spec(outcome, Plan(), 1, aligned=True)
    (flow,) = whole.flows
    first = next(i for i in whole.instances if i.id == flow.stages[0].instance)
    instance = InstanceSpec("vnf", flow.gnb, 1, first.core_ms_per_byte)
    local = FlowSpec("u", flow.traffic, 0, (StageSpec("vnf"),), ((flow.gnb,),) * 2)
    return Deployment(whole.topology, whole.period_ms, (instance,), (local,))


def time_row(what: str, lengths_s: list[float], wanted_s: float) -> Row:
    errors = np.array(lengths_s) / wanted_s - 1
    median, p95 = np.percentile(abs(errors), [50, 95])
    return Row(what, f"off by {median:.1%}, p95 {p95:.1%}; mean {errors.mean():+.1%}")


def service_rows(env: dict[str, str], dilation: float) -> list[Row]:
    spec = lone_vnf()
    service_s = spec.instances[0].service_ms(spec.flows[0].traffic.frame_bytes) * dilation / 1000
    share = core_share(spec, usable_cpus(find_hierarchy()))
    with Testbed(spec.topology) as testbed:
        testbed.apply(spec, dilation)
        delays_ms = testbed.measure(dilation, _JOBS).window.delays_ms["u"]
    if None in delays_ms:
        raise SystemExit("The VNF lost frames.")
    per_frame = service_s * share, spec.period_ms * dilation / 1000, _JOBS
    busy = service_s * share, 0, round(_BUSY_S / service_s)
    shortest_us = round(_MIN_QUOTA_US / share)
    trials = {
        "default period": (share, _STOCK_PERIOD_US, per_frame),
        "shortest period": (share, shortest_us, per_frame),
        "jobs back to back": (share, _STOCK_PERIOD_US, busy),
    }
    lengths = zip(trials, ask_stock(env, [], list(trials.values()))["jobs"], strict=True)
    return [
        Row("job", f"{service_s * 1000:.1f} ms on 1/{1 / share:g} of a core"),
        time_row("job, our VNF", [ms * dilation / 1000 for ms in delays_ms], service_s),
        *(time_row(f"job, CPULimitedHost, {how}", each, service_s) for how, each in lengths),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dilation", type=float, default=20, help="of both emulators")
    dilation = parser.parse_args().dilation
    if os.geteuid() or not all((hierarchy / "tasks").exists() for hierarchy in _HIERARCHIES):
        parser.error("CPULimitedHost needs root, and cpu, cpuacct and cpuset on cgroup v1")
    if not shutil.which("iperf3"):
        parser.error("iperf3 is not installed")
    with workspace() as folder:
        env = stock_environment(folder / "tools")
        return report(link_rows(folder, env, dilation) + service_rows(env, dilation))


if __name__ == "__main__":
    sys.exit(main())
