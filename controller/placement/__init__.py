"""Plans, their evaluation and checking, and the algorithms that make them.

Read in this order. docs/model.md has the equations.

- `plan`: the decisions for one slot. `algorithm`: the function that makes them.
- `evaluator`, `formulas`: a plan's loads, delays, moves and cost.
- `checker`, `violations`: the constraints, which every plan must meet.
- `allocation/`: a plan under construction. `draft` is its public interface.
- `migh/`, `steady/`, `milp/`: the built-in algorithms.
- `registry`, `plugins`: finding an algorithm by name, and loading a user's own.
"""
