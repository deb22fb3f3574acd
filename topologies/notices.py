"""Warnings about what was assumed in reading a file. By default they go to standard error."""

import logging

LOGGER = logging.getLogger("mecbed")


def notice(text: str) -> None:
    LOGGER.warning("%s", text)
