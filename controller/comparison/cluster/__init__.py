"""Runs a comparison's jobs on a Dask cluster.

Read `executor` (the command's side) and `dask_worker` (a worker's side) first. `address`,
`connection` and `fingerprint` check the cluster. `host_lock` gives a measurement a whole machine.
"""
