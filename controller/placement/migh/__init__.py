"""MigH, the paper's migration-aware heuristic (Algorithm 1), with repairs.

- `planner`: the steps of one slot. The search itself is `allocation.first_fit`.
- `repair`: what is tried when first fit fails for a user.
- `repair_operators`: the single changes of which a repair is made.
"""
