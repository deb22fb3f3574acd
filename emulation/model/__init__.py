"""What the simulator and the testbed share, as plain data. It imports only the standard library.

`spec` says what to run, and `observations` what comes back. `traffic` makes the users' frames, and
`packets` gives their form on the wire. `transition` is the change between two deployments, and
`programs` describes a user's program.
"""
