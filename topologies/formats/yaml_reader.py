"""Reads YAML into plain data and remembers the line of every value.

Scalars stay text and the schema converts them. YAML's own guesses would turn a node called
`NO` into False and leave the rate `4e3` a string.
"""

import json
import re
from typing import Any

import yaml

from topologies.errors import InputError, KeyPath
from topologies.formats.limits import MAX_ALIASED_VALUES, MAX_NESTING

_LOADER = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
_NO_BREAK_SPACING = re.compile(r"(?:^[ -]*|:)\xa0[ \xa0]*", re.MULTILINE)
_FENCED = re.compile(r"(\s*)```[\w ]*(\n.*\n)[ \t]*```\s*", re.DOTALL)
_JSON_START = re.compile(r"(?:\s|//.*\n)*\{")
_JSON_COMMENT = re.compile(r"^[ \t]*//.*", re.MULTILINE)
_JSON_ESCAPE = re.compile(r"\\\\|(\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2})", re.IGNORECASE)
_TAB_INDENT = re.compile(r"^\t+", re.MULTILINE)
_SPACE_INDENT = re.compile(r"^\t* +[^\s#]", re.MULTILINE)
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})


def read_yaml(
    content: str, file: str, repeated_keys: list[tuple[int, InputError]] | None = None
) -> tuple[object, dict[KeyPath, int]]:
    """The document's data (None if there is none), and the line of each key path.

    A repeated key is an error. With `repeated_keys`, it is added there with its line, not raised.
    """
    content = _as_plain_yaml(content)
    reader = _YamlReader(content, file, repeated_keys)
    try:
        return reader.document(), reader.lines
    except yaml.MarkedYAMLError as error:
        index = error.problem_mark.line if error.problem_mark else 0
        line = "".join(content.split("\n")[index : index + 1])
        fix = "Check the indentation, brackets and quotes at and above that line."
        if "\t" in line:
            fix = "Indent with spaces, not tabs: beside spaces, a tab's width is not known."
        elif line.startswith("```"):
            fix = "Remove the Markdown fence lines."
        place = f"line {index + 1}"
        raise InputError(f"not valid YAML ({error.problem})", fix, file, place) from error
    except yaml.YAMLError as error:
        raise InputError("it holds a control character", "Save it as plain text.", file) from error


def _as_plain_yaml(content: str) -> str:
    """Undoes what copying and editors do to the text. Every line keeps its number."""
    # Text pasted from a web page is laid out with no-break spaces, which YAML takes for letters.
    content = _NO_BREAK_SPACING.sub(lambda found: found[0].replace("\xa0", " "), content)
    if fenced := _FENCED.fullmatch(content):
        content = fenced[1] + fenced[2]
    if _JSON_START.match(content):
        # JSON escapes a character such as an emoji as a surrogate pair, which YAML refuses.
        content = _JSON_ESCAPE.sub(_as_yaml_escape, _JSON_COMMENT.sub("", content))
    if "\t" in content and not _SPACE_INDENT.search(content):
        content = _TAB_INDENT.sub(lambda tabs: "  " * len(tabs[0]), content)
    return content


def _as_yaml_escape(found: re.Match[str]) -> str:
    if not found[1]:
        return found[0]
    character = json.loads(f'"{found[1].lower()}"')
    return f"\\U{ord(character):08x}"


class _YamlReader:
    """Builds lists, dicts and strings from PyYAML's parser events, within the limits."""

    def __init__(
        self, content: str, file: str, repeated_keys: list[tuple[int, InputError]] | None
    ) -> None:
        self._repeated_keys = repeated_keys
        self.lines: dict[KeyPath, int] = {}
        self._events = yaml.parse(content, Loader=_LOADER)
        self._file = file
        self._anchors: dict[str, tuple[object, int]] = {}  # each value, and how many it holds
        self._values = self._aliased = 0

    def document(self) -> object:
        documents: list[object] = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                documents.append(self._value(next(self._events), ()))
                if len(documents) > 1 and documents[-1] is not None:
                    raise self._error(event, "a second document starts here", "Keep one a file.")
        return documents[0] if documents else None

    def _value(self, event: Any, path: KeyPath) -> object:
        self.lines.setdefault(path, _line(event))
        if len(path) > MAX_NESTING:
            cause = f"values are nested more than {MAX_NESTING} deep"
            raise self._error(event, cause, "Check the brackets.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                cause = f"the alias *{event.anchor} refers to nothing"
                raise self._error(event, cause, f"Define &{event.anchor} above it.")
            aliased, size = self._anchors[event.anchor]
            self._values += size
            self._aliased += size
            if self._aliased > MAX_ALIASED_VALUES:
                cause = f"aliases expand to more than the limit of {MAX_ALIASED_VALUES:,} values"
                raise self._error(event, cause, "Nest fewer aliases in aliases.")
            return aliased
        before = self._values
        self._values += 1
        value: object
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(path)
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _sequence(self, path: KeyPath) -> list[object]:
        items: list[object] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._value(event, (*path, len(items))))
        return items

    def _mapping(self, path: KeyPath) -> dict[str, object]:
        pairs: dict[str, object] = {}
        merged: dict[str, object] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain name", "Write `name: value`.")
            key = event.value
            if key in pairs:
                cause = f"the key {key!r} is repeated from line {self.lines[(*path, key)]}"
                error = self._error(event, cause, "Remove or rename one of the two.")
                if self._repeated_keys is None:
                    raise error
                self._repeated_keys.append((_line(event), error))
                self._value(next(self._events), (*path, _line(event)))
                continue
            self.lines[(*path, key)] = _line(event)
            value = self._value(next(self._events), (*path, key))
            if key == "<<" and not event.style:
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise self._error(event, "`<<` merges mappings only", "Write `<<: *name`.")
                    merged = source | merged
            else:
                pairs[key] = value
        return merged | pairs

    def _error(self, event: yaml.Event, cause: str, fix: str) -> InputError:
        return InputError(cause, fix, self._file, f"line {_line(event)}")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
