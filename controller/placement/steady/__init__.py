"""Steady: places users where load growth and their own travels will not force them to move."""
