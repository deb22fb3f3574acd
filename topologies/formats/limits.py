"""Limits that keep a damaged or hostile file from exhausting memory or the stack."""

MAX_MEGABYTES = 100
"""Of a file that is read whole, after unpacking."""
MAX_NESTING = 32
MAX_ALIASED_VALUES = 1_000_000
"""The values that a YAML file's aliases may expand to."""
