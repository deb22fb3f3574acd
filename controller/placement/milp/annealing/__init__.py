"""Simulated annealing, which finds plans with few moves for MigM. It proves no bound.

`search.py` is the loop. `neighbourhood.py` draws its steps, and `penalty.py` scores the violated
constraints, with an estimate of the cores.
"""
