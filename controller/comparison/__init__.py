"""Several algorithms, each run with several seeds on identical workloads.

Read `jobs` (one algorithm, seed and variant) and `runner` (runs the missing jobs) first. `manifest`
and `folder` keep a comparison on disk, and `sweep` makes its grid. `execution` runs jobs on this
machine, and `cluster` on a Dask cluster. `analysis` turns the results into statistics.
"""
