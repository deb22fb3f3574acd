"""The processes that handle packets: the traffic generator, the VNFs and the delay line.

Each of those runs an `event_loop`. The fork server starts the VNFs, and the stall monitor watches
the host. All take `messages` from the sandbox. They import only the standard library, so they start
fast.
"""
