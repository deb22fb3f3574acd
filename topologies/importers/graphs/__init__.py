"""Imports a transport network from a graph file as a scenario (`ctl import topology`).

`importer.py` runs the steps. `formats/` reads the file's nodes and links as text.
`node_attributes.py`, `link_rates.py` and `link_delays.py` interpret that text, and
`attribute_use.py` says what they took and left. `coordinates.py` finds the nodes' coordinates and
`coordinate_units.py` decides what they mean. `transport_graph.py` makes the graph simple and
connected, and `tiers.py` chooses the clouds, core nodes and gNBs.
"""
