"""Places users and VNF chains, deploys the plans, and records and shows the results.

`api` is the Python interface, and `cli/` the command line. `slots` runs an algorithm of
`placement/` slot by slot. `deployment/` measures its plans, and `comparison/` repeats runs over
algorithms and seeds. `results/` holds the files; `reporting/` and `monitoring/` show them.
"""
