"""Turns finished runs into statistics.

`summary` computes each metric of `results.metrics` in each slot, and averages it over seeds with
`confidence_intervals`. `export` gives CSV and JSON.
"""
