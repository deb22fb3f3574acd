"""One run of one algorithm and seed.

`plans` gives its plans, and `run` is the loop over its slots. `verification` repeats a saved one.
"""
