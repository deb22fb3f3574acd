"""Imports a table of cell sites as a scenario."""
