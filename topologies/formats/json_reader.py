"""Reads a user's JSON into plain data, within the limit of nesting."""

import json

from topologies.errors import InputError
from topologies.formats.limits import MAX_NESTING

_SYNTAX_FIX = "Check the brackets, commas and quotes there, or export the file again."


def parse_json(text: str, file: str, fix: str = _SYNTAX_FIX) -> object:
    """The data of `text`. A repeated key is an error, as one of its values would be lost."""

    def mapping(pairs: list[tuple[str, object]]) -> dict[str, object]:
        found: dict[str, object] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"the key {key!r} is repeated", "Keep one of the two.", file)
            found[key] = value
        return found

    too_deep = InputError(f"it is nested deeper than the limit of {MAX_NESTING} levels", fix, file)
    try:
        data = json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not valid JSON ({error.msg})", fix, file, place) from error
    except RecursionError:
        raise too_deep from None
    except ValueError as error:  # a number of thousands of digits
        raise InputError("this cannot be read as JSON text", fix, file) from error
    level = [data] if isinstance(data, dict | list) else []
    for _ in range(MAX_NESTING):
        level = [
            child
            for value in level
            for child in (value.values() if isinstance(value, dict) else value)
            if isinstance(child, dict | list)
        ]
    if level:
        raise too_deep
    return data
