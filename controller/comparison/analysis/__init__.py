"""Turns finished runs into statistics.

In reading order: `metrics` lists what is compared. `tidy_data` computes it for each slot. `summary`
averages it over seeds, with `confidence_intervals`. `export` gives it as CSV and JSON.
"""
