"""Frame traces: turns a CSV file of times and sizes into the frames that a service's users send.

`reader.py` reads each service's file for the loader. `columns.py` finds its columns and units, and
`rows.py` turns its rows into numbers.
"""
