"""Turns finished runs into metrics, means with confidence intervals, and tables."""
