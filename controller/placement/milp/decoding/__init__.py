"""Turns a MILP's solution, which only counts users and instances, into a plan.

In order: `user_placements.py` gives each user a gNB and a route; `instance_sizing.py` chooses the
instances' sizes; `instance_packing.py` gives them ids and users, and says why the other
users are rejected.
"""
