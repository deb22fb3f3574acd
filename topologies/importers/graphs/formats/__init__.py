"""Reads graph files. Each format's file fills a `parsed_graph.py` graph; `reader.py` lists them."""
