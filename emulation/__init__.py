"""Builds a network in Mininet, sends packets through it and measures them; or simulates that.

This package knows nothing of placement. Read it in this order:

- `model/`: what to emulate, and what comes back. `testbed`: the class that runs it.
- `simulator/`: the same packets through ideal queues, on any OS.
- `measurement/`: the self-check against the simulator, time dilation and the host's stalls.
- `sandbox/`: the process that builds and changes the network, in namespaces of its own.
- `workers/`: the processes that handle packets there.
- `host/`: Linux namespaces and cgroups.
"""
