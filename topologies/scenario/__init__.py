"""The scenario file: its schema, and how it is loaded, validated and written.

- Keys: `schema.py` (start here), with `services.py`, `traffic.py`, `events.py`,
  `workload_schema.py`, `trace_schema.py` and `field_types.py`.
- Defaults: `area.py` fits the users' area to the gNBs. `assumptions.py` gives notices where
  a default may mislead.
- Checks: `validation.py` words the errors, with `key_suggestions.py` and `value_suggestions.py`.
  `consistency.py` and `limits.py` span sections. `mistakes.py` lists all of a file's mistakes.
- Input: `loader.py` reads a file, with its mobility trace (`traces/`) and its services' frames
  (`frame_traces/`). `grid.py` generates one.
- Output: `writer.py` writes YAML, and `json_schema.py` the schema for editors.
"""
