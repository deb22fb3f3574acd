"""The trace formats other than tables. Each has `recognises` and `read`.

To add one, write a file here and list it in `../reader.py`. `xml_elements.py` serves the XML
formats, and `waypoints.py` those whose users move in straight lines.
"""
