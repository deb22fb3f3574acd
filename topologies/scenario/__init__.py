"""The scenario file: its schema, and how it is loaded, validated and written."""
