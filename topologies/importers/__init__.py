"""Turns files from other tools into scenarios, with notes on what was assumed.

There is one folder for each `ctl import` command: `sites/` for tables of cell sites, `graphs/` for
transport networks. In each, start with `importer.py`; `options.py` holds the command's options.
"""
