"""The formats of files of sites and users. To add one, write its reader and list it here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from topologies.formats.encoding import open_text, peek_text
from topologies.importers.sites.csv_sites import read_csv
from topologies.importers.sites.geojson import is_json, read_geojson
from topologies.importers.sites.headings import Headings
from topologies.importers.sites.table import PositionTable

_Reader = Callable[[TextIO, str, Headings], PositionTable]
# Each has a test of the file's first characters, and a reader. Any other file is CSV.
_FORMATS: tuple[tuple[Callable[[str], bool], _Reader], ...] = ((is_json, read_geojson),)


@contextmanager
def open_positions(path: Path, wanted: Headings, encoding: str | None) -> Iterator[PositionTable]:
    """The file as a table. The `wanted` headings help a reader to find a header below a title."""
    with open_text(path, encoding) as stream:
        start = peek_text(stream)
        read = next((read for fits, read in _FORMATS if fits(start)), read_csv)
        yield read(stream, str(path), wanted)
