"""JSON on standard output, for `--json`."""

import sys
from contextlib import suppress


def print_json(text: str) -> None:
    """Prints the text as UTF-8, whatever the locale. A closed pipe is no error."""
    with suppress(BrokenPipeError):
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
