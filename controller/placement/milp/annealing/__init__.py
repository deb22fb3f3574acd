"""Simulated annealing, which finds plans with few moves for MigM."""
