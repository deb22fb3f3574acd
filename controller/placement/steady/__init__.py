"""Steady: places users where neither load growth nor their own travel will force them to move.

`planner` gives the steps of one slot, and docs/steady.md explains them.

- `existing_users`, `link_offloading`: keep the previous slot's users on their nodes.
- `server_selection`, `admission_order`: choose servers for the other users, and who goes first.
- `server_ranking`: scores the `candidate_servers` from `load_forecast` and `mobility_forecast`.
- `embedder`: puts a user on given nodes, using `consolidation`, `handovers`, `link_contention`.
"""
