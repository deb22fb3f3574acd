"""CostM, LinkM and MigM: one mixed-integer linear program (MILP) with three objectives.

`planner.py` is the entry point. Read the rest in this order:

1. `reference_model.py`: the model equation by equation. It is slow, and serves to check the rest.
2. `formulation/`: the working model, as mathematics in its README.md. Its data are in `problem.py`,
   `routes.py`, `candidate_routes.py` and `instance_configs.py`.
3. `lexicographic.py`: minimises the `objectives.py` in turn, and adds delay constraints lazily.
   `decoding/` turns its solutions into plans, and `annealing/` finds further plans for MigM.
4. `solver/`: branch and bound, which knows nothing of placement.

docs/solver.md is the user's guide.
"""
