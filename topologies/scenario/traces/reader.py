"""Detects a trace's format from its content, and calls that format's reader."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from topologies.errors import InputError, suggest
from topologies.formats.encoding import open_bytes, open_text
from topologies.notices import LOGGER
from topologies.scenario.schema import Scenario
from topologies.scenario.traces.formats import bonnmotion, gpx, ns2, sumo_fcd
from topologies.scenario.traces.map_coordinates import network_in_trace
from topologies.scenario.traces.outliers import find_outliers
from topologies.scenario.traces.samples import Findings, Samples
from topologies.scenario.traces.source import HEAD_CHARACTERS, TraceSource
from topologies.scenario.traces.tables.table_trace import read_table
from topologies.scenario.traces.time_order import OutOfOrderError, usual_hours
from topologies.scenario.traces.tracks import Tracks

# The first that recognises a file reads it. Any other file is a table.
_FORMATS = (
    ("GPX", gpx.recognises, gpx.read),
    ("SUMO FCD XML", sumo_fcd.recognises, sumo_fcd.read),
    ("ns-2", ns2.recognises, ns2.read),
    ("BonnMotion", bonnmotion.recognises, bonnmotion.read),
)
_TABLE_KEYS = ("trace_columns", "trace_axes", "trace_time_unit")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def read_tracks(path: Path, scenario: Scenario, slots: int | None) -> Tracks:
    """The users' tracks for the first `slots` slots, or for the whole trace.

    The file is streamed, so it is read again when something is found that matters from its start.
    """
    _require_file(path)
    findings = Findings(scenario.workload.trace_coordinates)
    with _each_notice_once():
        source = _source(path, scenario)
        samples = _read(source, scenario, slots, findings)
        findings.usual_hours = usual_hours(samples.rows_by_hour)
        if findings.usual_hours:
            samples = _read(source, scenario, slots, findings)
        guess = samples.degree_guess
        if guess.is_degrees():
            findings.coordinates = "degrees"
            samples = _read(source, scenario, slots, findings)
        network = network_in_trace(scenario, samples.tracks.coordinates == "degrees")
        findings.outliers = find_outliers(samples.runs, *network)
        if findings.outliers:
            samples = _read(source, scenario, slots, findings)
        if samples.tracks.users and samples.tracks.earliest != samples.tracks.start:
            # Rows sorted by user need not begin with the first time, from which slots are counted.
            findings.start = samples.tracks.earliest
            samples = _read(source, scenario, slots, findings)
    samples.report()
    if not samples.tracks.users:
        formats = ", ".join(name for name, _, _ in _FORMATS)
        fix = f"Give a table with rows, or users' positions in one of: {formats}."
        raise InputError("the trace holds no users", fix, str(path))
    samples.notes += guess.notes()
    return samples.tracks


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


def _source(path: Path, scenario: Scenario) -> TraceSource:
    with open_bytes(path) as packed:
        encoding = _code_page(packed.read(4096))
    with open_text(path, encoding) as stream:
        text = stream.read(HEAD_CHARACTERS)
    head, is_whole = io.StringIO(text, newline="").readlines(), len(text) < HEAD_CHARACTERS
    head = head if is_whole else head[:-1] or head
    origin = (scenario.origin.longitude, scenario.origin.latitude) if scenario.origin else None
    return TraceSource(path, encoding, head, is_whole, scenario.workload, scenario.services, origin)


def _read(
    source: TraceSource, scenario: Scenario, slots: int | None, findings: Findings
) -> Samples:
    tracks = Tracks(scenario.workload.slot_s, slots, findings.start)
    tracks.coordinates = findings.coordinates
    samples = Samples(source.file, tracks, findings)
    name, _, read = next((f for f in _FORMATS if f[1](source)), ("", None, read_table))
    if name and (keys := [key for key in _TABLE_KEYS if getattr(source.keys, key)]):
        cause = f"workload.{keys[0]} is for tables, and this is {name}"
        raise InputError(cause, "Remove the key.", source.file)
    try:
        read(source, samples)
    except OutOfOrderError:
        findings.is_unsorted = True
        return _read(source, scenario, slots, findings)
    return samples


@contextmanager
def _each_notice_once() -> Iterator[None]:
    """Keeps a second reading of the file from repeating the notices of the first."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        before = len(seen)
        seen.add(record.getMessage())
        return len(seen) > before

    LOGGER.addFilter(is_new)
    try:
        yield
    finally:
        LOGGER.removeFilter(is_new)


def _code_page(head: bytes) -> str | None:
    """The encoding that the XML declares, unless it is Unicode.

    Editors leave a declared UTF-8 or UTF-16 standing when they save in another encoding.
    """
    name = found[1].decode() if (found := _DECLARED.match(head)) else None
    return None if name is None or name.lower().startswith("utf") else name
