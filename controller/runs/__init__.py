"""A run: its plans, the loop over its slots, and its verification."""
