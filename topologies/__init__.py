"""The input of a placement: scenarios, the network graph, the radio and the users.

Read `scenario/schema.py` first, then `workload.py` (each slot's users), `network.py` (each slot's
nodes, links and routes) and `radio/`. `importers/` makes scenarios from other tools' files, and
`formats/` reads text, CSV, XML and YAML for all of them. The other modules are small helpers.
"""
