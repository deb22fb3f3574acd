"""The stock half of `benchmarks.stock_mininet`, which runs it in isolated namespaces."""

import json
import os
import subprocess
import sys
from collections.abc import Callable

from mininet.link import TCLink
from mininet.net import Mininet
from mininet.node import CPULimitedHost

from emulation.model.packets import MTU

Popen = Callable[..., subprocess.Popen]

_DATAGRAM_BYTES = 8900
_SETTLING_S, _COUNTED_S = 3, 3
_UDP_OVERLOAD = 1.2
_JOBS = """
import json, sys, time
cpu_s, gap_s, count = json.loads(sys.argv[1])
time.sleep(0.5)  # Python's start-up has used the quota up
lengths_s = []
for _ in range(count):
    started_s, until_s = time.monotonic(), time.thread_time() + cpu_s
    while time.thread_time() < until_s:
        pass
    lengths_s.append(time.monotonic() - started_s)
    if gap_s:
        time.sleep(max(started_s + gap_s - time.monotonic(), 0))
print(json.dumps(lengths_s))
"""


def iperf_mbps(client: Popen, server: Popen, address: str, protocol: str, mbps: float) -> float:
    """The payload that arrives. TCP is one stream; UDP offers more than the link's `mbps`."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = ["iperf3", "-c", address, "--json", "-O", str(_SETTLING_S), "-t", str(_COUNTED_S)]
    if protocol == "UDP":
        command += ["-u", "-b", f"{mbps * _UDP_OVERLOAD}M", "-l", str(_DATAGRAM_BYTES)]
    listening = server(["iperf3", "-s", "-1", "--forceflush"], **pipes)
    try:
        if not any("listening" in line for line in listening.stdout):
            raise SystemExit("iperf3 did not start.")
        result = json.loads(client(command, **pipes).communicate(timeout=60)[0])
        if "error" in result:
            raise SystemExit(f"iperf3 failed: {result['error']}")
        listening.communicate(timeout=10)
    finally:
        listening.kill()
    return result["end"]["sum_received"]["bits_per_second"] / 1e6


def link_mbps(number: int, mbps: float, protocol: str) -> float:
    """Without a delay, which needs netem and could only slow TCP down."""
    net = Mininet(controller=None, link=TCLink)
    one, other = net.addHost(f"a{number}"), net.addHost(f"b{number}")
    link = net.addLink(one, other, bw=mbps)
    net.build()
    for interface in link.intf1, link.intf2:
        interface.ifconfig("mtu", MTU)
    return iperf_mbps(one.popen, other.popen, other.IP(), protocol, mbps)


def job_lengths_s(cgroup: str, share: float, period_us: int, jobs: list[float]) -> list[float]:
    host = CPULimitedHost(cgroup, period_us=period_us)
    host.setCPUFrac(share / os.cpu_count())  # its fraction is of the whole machine
    process = host.popen([sys.executable, "-S", "-c", _JOBS, json.dumps(jobs)], stderr=None)
    return json.loads(process.communicate(timeout=60)[0])


def main() -> None:
    if os.getpid() != 1:
        sys.exit("Stock Mininet runs only in namespaces of its own: use benchmarks.stock_mininet.")
    Mininet.inited = True  # or it would rewrite the machine's sysctls
    trials = json.load(sys.stdin)
    links = [link_mbps(number, *trial) for number, trial in enumerate(trials["links"])]
    json.dump({"links": links, "jobs": [job_lengths_s(*o) for o in trials["jobs"]]}, sys.stdout)


if __name__ == "__main__":
    main()
