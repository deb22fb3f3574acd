"""Readers of general file formats. They know nothing of scenarios, and raise `InputError`.

- Text: `encoding.py`, with `utf8_stream.py` and `code_pages.py`.
- Tables: `csv_reader.py`, with `csv_header.py` and `numbers.py`. `skipped_rows.py` keeps count of
  the rows that a reader leaves out.
- Nested data: `json_reader.py`, `xml_reader.py` and `yaml_reader.py`, within `limits.py`.
"""
