"""Solves a mixed-integer program: branch and bound on HiGHS, or any solver of PuLP."""
