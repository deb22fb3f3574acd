"""The largest input that is accepted. Each limit is well above real use."""

MOST_MEGABYTES = 100
MOST_RESULT_MEGABYTES = 20_000
DEEPEST_NESTING = 32
MOST_ALIASED_VALUES = 1_000_000
MOST_NODES = 100_000
MOST_SERVICES = 1000
MOST_STAGES = 64
MOST_USERS = 1_000_000
"""In one slot."""
MOST_SLOTS = 100_000
MOST_USER_SLOTS = 20_000_000
"""Users summed over all slots: each is a row of the result."""
