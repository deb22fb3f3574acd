"""Mobility traces: turns a file of users' positions over time into their positions at each slot.

`sampling.py` is the entry point, which the loader calls. `reader.py` picks the format's reader,
`sumo_fcd.py` or `csv_trace.py` (both use `times.py`), which fills the `Tracks` of `tracks.py`.
`map_coordinates.py` then puts the positions on the scenario's map.
"""
