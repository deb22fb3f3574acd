"""Mobility traces: turns a file of users' positions over time into their positions at each slot.

`sampling.py` is the entry point, which the loader calls. `reader.py` picks the format: a file of
`formats/`, or else `tables/`. The format hands each row to the `Samples` of `samples.py`, which
sorts them and leaves out the bad ones. They end in the `Tracks` of `tracks.py`.
`map_coordinates.py` then puts the positions on the scenario's map.
"""
