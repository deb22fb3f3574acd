"""Frame traces: turns a CSV file of times and sizes into the frames that a service's users send.

`embedding.py` is the entry point, which the loader calls. `reader.py` reads one file, whose
columns and units `columns.py` finds, and whose rows `rows.py` turns into numbers.
"""
