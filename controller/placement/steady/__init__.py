"""Steady: places users where neither load growth nor their own travel will force them to move.

`planner` gives the steps of one slot, and docs/steady.md explains them.

- `link_offloading`: keeps users on their nodes by moving others off their links.
- `server_selection`: chooses servers, which `server_ranking` scores from `forecasts`.
- `embedder`: puts a user on given nodes, using `consolidation` and `handovers`.
"""
