"""A frame counts only if the instances that its user was given have signed it."""

import subprocess
import sys

import pytest

from emulation.host.unshare import environment, isolated

# A real agent and a real VNF in one sealed namespace. Two users cross the VNF; the second expects
# the signature of another instance.
_RUN = """
import os, time
from emulation.sandbox.network.mininet_hosts import run_batch
from emulation.sandbox.worker_process import Worker
from emulation.workers import messages as orders

HOST = "127.0.0.1"
run_batch("ip", ["link set lo up"])
vnf, agent = Worker("vnf"), Worker("agent")
for order in orders.Serve(10000, b"its key"), orders.Keep({0: 0, 1: 0}):
    vnf.ask(order)
senders = [
    orders.Sender(user, os.getpid(), 1000, 0, 0, [(HOST, 10000)], [key], HOST, range(2))
    for user, key in enumerate([b"its key", b"another key"])
]
agent.ask(orders.Prepare(0, 10**7, 10**9, senders))
agent.tell(orders.Start(time.monotonic_ns()))
while not (agent.reports and isinstance(agent.reports[-1], orders.Finished)):
    agent.read()
print(agent.reports[-1].lost, vnf.ask(orders.Inspect()))
"""


@pytest.mark.emulated
def test_frames_that_come_back_from_the_wrong_instance_are_lost():
    command = isolated([sys.executable, "-c", _RUN])
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=60)
    assert done.stdout.strip() == "[(1, 0), (1, 1)] {0: (2, 0), 1: (2, 0)}", done.stderr
