"""Traces that are tables: CSV, and columns of text with or without a header.

`table_trace.py` reads the rows. `columns.py` decides which column holds what, by the headings or,
through `headerless.py`, by the values. `time_column.py` and `position_columns.py` read the cells.
"""
