"""Solves a mixed-integer program. Nothing here knows about placement.

`program.py` holds the program. With HiGHS, `branch_and_bound.py` searches it, `branching.py` splits
the nodes, and `highs_lp.py` solves their relaxations. `pulp_backend.py` hands a whole program to
any solver of PuLP instead: `pulp_solve.py` does that, in the process of `solver_process.py`.
"""
