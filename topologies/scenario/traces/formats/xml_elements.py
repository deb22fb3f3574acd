"""Streams the elements of an XML trace, within limits on nesting and on the size of a tag."""

import re
from abc import ABC, abstractmethod

from topologies.formats.encoding import open_text
from topologies.formats.limits import MAX_NESTING
from topologies.formats.xml_reader import XmlParser
from topologies.scenario.traces.source import TraceSource
from topologies.scenario.traces.tracks import TraceError

_CHUNK = 1 << 16
_MAX_TAG_BYTES = 10_000_000
_COMMENT_OR_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)
_CHECK_FILE = "Check that it is the right file."


def root_tag(source: TraceSource) -> str | None:
    """The root's tag without its prefix. It is empty if it comes late, and None if not in XML."""
    text = "".join(source.head).lstrip("\ufeff \t\r\n")
    if not text.startswith("<"):
        return None
    return next((found[1] for found in _COMMENT_OR_TAG.finditer(text) if found[1]), "")


class ElementReader(ABC):
    """Calls `start` and `end` for each element, with its tag without the namespace's prefix.

    `depth` is that of the element, 1 for the root. A `TraceError` from `start` gets the line.
    """

    def __init__(self, source: TraceSource, writer: str) -> None:
        self._source = source
        self.depth = 0
        self.parser = XmlParser(
            source.file,
            doctype_fix=f"Remove the <!DOCTYPE ...> declaration; {writer} writes none.",
            syntax_fix=f"Check that {writer} had finished writing it, and that & and < are &amp; "
            "and &lt;.",
        )
        self.parser.expat.StartElementHandler = self._start
        self.parser.expat.EndElementHandler = self._end

    def read(self) -> None:
        with open_text(self._source.path, self._source.encoding) as stream:
            while text := stream.read(_CHUNK):
                self.parser.feed(text)
                if self.parser.pending_bytes > _MAX_TAG_BYTES:
                    cause = f"a tag or comment is over the limit of {_MAX_TAG_BYTES:,} bytes"
                    raise self.parser.error(cause, _CHECK_FILE)
        self.parser.feed("", last=True)

    @abstractmethod
    def start(self, tag: str, attributes: dict[str, str]) -> None: ...

    @abstractmethod
    def end(self, tag: str) -> None: ...

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.parser.error(f"tags are nested over the limit of {MAX_NESTING}", _CHECK_FILE)
        try:
            self.start(tag.rpartition(":")[2] if ":" in tag else tag, attributes)
        except TraceError as error:
            raise self.parser.error(error.cause, error.fix) from None

    def _end(self, tag: str) -> None:
        self.end(tag.rpartition(":")[2] if ":" in tag else tag)
        self.depth -= 1
