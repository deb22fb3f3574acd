"""What makes a measurement faithful on a real host.

`fidelity` is the self-check, and `dilation` finds how slowly the network has to run. `stalls` says
which frames count when the host stalls. `resource_estimate` tells whether a deployment fits.
"""
