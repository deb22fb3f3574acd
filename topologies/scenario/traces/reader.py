"""Detects a trace's format from its content, and calls that format's reader."""

import codecs
import re
from pathlib import Path

from topologies.errors import InputError, suggest
from topologies.formats.encoding import open_bytes, open_text
from topologies.scenario.schema import Scenario
from topologies.scenario.traces.csv_trace import read_csv_trace
from topologies.scenario.traces.sumo_fcd import read_fcd
from topologies.scenario.traces.tracks import Tracks

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_PADDING = b"\0 \t\r\n" + codecs.BOM_UTF8 + codecs.BOM_UTF16


def read_tracks(path: Path, scenario: Scenario, slots: int | None) -> Tracks:
    """The users' tracks for the first `slots` slots, or for the whole trace."""
    _require_file(path)
    tracks = _read(path, scenario, slots, None)
    if not tracks.users:
        fix = "Give SUMO FCD XML with vehicles or persons, or a CSV table with rows."
        raise InputError("the trace holds no users", fix, str(path))
    if tracks.earliest != tracks.start:
        # Rows sorted by user need not begin with the first time, from which slots are counted.
        return _read(path, scenario, slots, tracks.earliest)
    return tracks


def _require_file(path: Path) -> None:
    try:
        if path.is_file():
            return
        names = [entry.name for entry in path.parent.iterdir() if entry.is_file()]
    except (OSError, ValueError):
        names = []
    nearest = suggest(path.name, names)
    fix = "workload.trace is the path of a file, relative to the scenario's file."
    fix += f" {nearest}" if nearest.startswith("Did") else ""
    raise InputError("no such trace file", fix, str(path))


def _read(path: Path, scenario: Scenario, slots: int | None, start: int | None) -> Tracks:
    workload = scenario.workload
    tracks = Tracks(workload.slot_s, slots, start)
    tracks.coordinates = workload.trace_coordinates
    with open_bytes(path) as packed:
        head = packed.read(4096)
    if head.lstrip(_PADDING).startswith(b"<"):
        with open_text(path, _code_page(head)) as stream:
            read_fcd(stream, str(path), tracks)
    else:
        read_csv_trace(path, tracks, scenario.services, workload.trace_dates)
    return tracks


def _code_page(head: bytes) -> str | None:
    """The encoding that the XML declares, unless it is Unicode.

    Editors leave a declared UTF-8 or UTF-16 standing when they save in another encoding.
    """
    name = found[1].decode() if (found := _DECLARED.match(head)) else None
    return None if name is None or name.lower().startswith("utf") else name
