"""Readers of general file formats. They know nothing of scenarios, and raise `InputError`.

`encoding.py` turns a file into text. `csv_reader.py` (with `numbers.py` and `number_column.py`),
`json_reader.py`, `xml_reader.py` and `yaml_reader.py` parse text, within the bounds of `limits.py`.
`skipped_rows.py` keeps count of the rows that a reader leaves out.
"""
