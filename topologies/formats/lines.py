"""Reads a text stream line by line, with a limit on the length of a line."""

from collections.abc import Iterator
from functools import partial
from typing import TextIO

from topologies.errors import InputError

MAX_LINE_LENGTH = 100_000


def limited_lines(
    stream: TextIO, file: str, fix: str, max_length: int = MAX_LINE_LENGTH
) -> Iterator[str]:
    """The lines with their ends. `fix` is the advice given for a line that is too long."""
    for number, line in enumerate(iter(partial(stream.readline, max_length + 1), ""), 1):
        if len(line) > max_length:
            cause = f"the line is longer than the limit of {max_length:,} characters"
            raise InputError(cause, fix, file, f"line {number}")
        yield line.lstrip("\ufeff")  # concatenated files have a byte-order mark at each join
