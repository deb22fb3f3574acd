"""`ctl compare`: several algorithms, each run with several seeds on identical workloads.

Read `jobs` (one algorithm with one seed and one of the `variants`) and `runner` (runs the missing
jobs) first. `manifest`, `folder` and `resume` keep a comparison on disk. `execution` runs
jobs on this machine, and `cluster` on a Dask cluster. `analysis` turns the results into statistics.
"""
