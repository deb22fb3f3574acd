"""The processes that handle packets: the traffic generator, the VNFs and the delay line.

They import only the standard library, so they start fast. Each runs an `event_loop`, and takes
`messages` from the sandbox.
"""
