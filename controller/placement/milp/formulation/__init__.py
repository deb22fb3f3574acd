"""The working MILP. README.md in this folder states it as mathematics; read that first.

`model.py` assembles it from `route_variables.py`, `instance_variables.py`, `node_capacity.py` and
`delay_constraints.py`. `lazy_constraints.py` chooses which delay constraints are present.
`cuts.py` tightens the linear relaxation.
"""
