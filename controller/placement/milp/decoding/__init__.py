"""Turns a MILP's solution into a plan."""
