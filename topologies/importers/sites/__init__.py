"""Imports a table of cell sites as a scenario (`ctl import sites`).

`importer.py` runs the steps: `reader.py` reads the rows, `local_map.py` puts them in metres,
`outliers.py` drops the distant ones, `merging.py` makes one site of each mast, `users.py` adds the
listed users, and `assumed_network.py` adds radio values, links and servers.
"""
