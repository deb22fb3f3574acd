"""The allocation state on which heuristics build a plan, one user at a time."""
