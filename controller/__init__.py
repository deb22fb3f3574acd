"""Places users and VNF chains, finds the plans' delays, and records and shows the results.

`api` is the Python interface, and `cli/` the command line. Both call `workflows/`. `runs/` is the
loop over slots: it plans with `placement/`, and gets delays from `simulation/` or `deployment/`.
`comparison/` repeats runs. `results/` holds the files; `reporting/` and `monitoring/` show them.
"""
