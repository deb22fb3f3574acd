"""Reads the tracks of a GPX 1.0 or 1.1 file, as a stream. Each track is a user.

The library gpxpy holds the whole file in memory, and does not tell the line of a bad point.
"""

import unicodedata
from collections import Counter

from topologies.formats.numbers import NumberError, parse_number
from topologies.scenario.traces.formats.xml_elements import ElementReader, root_tag
from topologies.scenario.traces.samples import NO_POSITION, Samples
from topologies.scenario.traces.source import TraceSource
from topologies.scenario.traces.times import read_time
from topologies.scenario.traces.tracks import TraceError

_MAX_TEXT = 1000
_NAME = ["gpx", "trk", "name"]
_POINT = ["gpx", "trk", "trkseg", "trkpt"]
_TIME = [*_POINT, "time"]
_NO_TRACKS = {"wpt": "waypoint", "rte": "route"}
_RECORD = (
    "Give a recorded track, whose points have lat, lon and <time>; a planned one has no times."
)


def recognises(source: TraceSource) -> bool:
    return root_tag(source) == "gpx"


def read(source: TraceSource, samples: Samples) -> None:
    _GpxReader(source, samples).read()


class _GpxReader(ElementReader):
    """The XML parser's handlers, and the track, segment and point that they are in."""

    def __init__(self, source: TraceSource, samples: Samples) -> None:
        super().__init__(source, "a GPS program")
        self._samples = samples
        self._path: list[str] = []
        self._text = self._name = self._user = self._time = ""
        self._users: set[str] = set()
        self._counts: Counter[str] = Counter()
        self._point: dict[str, str] = {}
        self._line = 0
        self.parser.expat.CharacterDataHandler = self._characters

    def read(self) -> None:
        tracks = self._samples.tracks
        if tracks.coordinates == "metres":
            raise TraceError("GPX holds degrees", "Remove workload.trace_coordinates.")
        tracks.coordinates, tracks.presence = "degrees", "steps"
        super().read()
        self._samples.finish()
        if not self._counts["trkpt"]:
            raise TraceError(
                "this GPX has no track points; waypoints and routes are not read", _RECORD
            )
        for tag, noun in _NO_TRACKS.items():
            if count := self._counts[tag]:
                tracks.notes.append(f"a {noun} (<{tag}>) is no track; {count:,} left out.")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(tag)
        self._text = ""
        if self._path == _POINT:
            self._point, self._time, self._line = attributes, "", self.parser.line
        elif tag == "trkpt":
            raise TraceError("this <trkpt> is not in a <trkseg> of a <trk>", "Put it in one.")
        elif tag == "trk":
            self._name = self._user = ""
        if tag in _POINT or tag in _NO_TRACKS:
            self._counts[tag] += 1

    def end(self, tag: str) -> None:
        if self._path == _TIME:
            self._time = self._text.strip()
        elif self._path == _POINT:
            self._add_point()
        elif self._path == _NAME:
            self._name = " ".join(unicodedata.normalize("NFC", self._text).split())
        self._path.pop()

    def _characters(self, text: str) -> None:
        if len(self._text) < _MAX_TEXT:
            self._text += text

    def _add_point(self) -> None:
        samples, line = self._samples, self._line
        try:
            lon, lat = (parse_number(self._point.get(key, ""), ".,") for key in ("lon", "lat"))
        except NumberError:
            error = samples.error(line, "this <trkpt> has no number for lat or lon", _RECORD)
            return samples.skip_bad(line, NO_POSITION, error)
        try:
            time, _ = read_time(self._time, lambda: None)  # without a zone it is UTC, says GPX
        except TraceError as fault:
            cause = fault.cause if self._time else "this <trkpt> has no <time>"
            return samples.skip_bad(line, "without a time", samples.error(line, cause, _RECORD))
        # A new segment means that reception was lost, so its step is not adjacent to the last.
        step = 2 * self._counts["trkseg"]
        self._user = self._user or self._new_user()
        if not samples.is_usual_time(line, time):
            return None
        return samples.add(line, (self._user, str(self._counts["trk"])), (time, lon, lat, step))

    def _new_user(self) -> str:
        """The track's name, or its number. Both, if an earlier track has that name."""
        number = self._counts["trk"]
        name = self._name or f"track{number}"
        while "".join(name.split()) in self._users:
            name += f" (track {number})"
        self._users.add("".join(name.split()))
        return name
