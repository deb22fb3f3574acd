"""Imports a GraphML or GML transport network as a scenario (`ctl import topology`).

`importer.py` runs the steps. `reader.py` has `graphml.py` or `gml.py` fill a `parsed_graph.py`
graph. `node_attributes.py` and `link_attributes.py` interpret its text, `transport_graph.py` makes
it simple and connected, and `tiers.py` chooses the clouds, core nodes and gNBs.
"""
