"""Imports a file of cell sites as a scenario (`ctl import sites`).

`importer.py` runs the steps: `reader.py` reads the rows, `local_map.py` puts them in metres,
`outliers.py` drops the distant ones, `merging.py` makes one site of each mast, `users.py` adds the
listed users, and `network.py` adds links and servers.

A file of any format is opened as a table (`table.py`). `headings.py` finds its
columns, and `positions.py`, `rows.py` and `site_values.py` read them.
"""
