"""Finds the public data sets that some tests read. They are not part of the repository."""

import os
from pathlib import Path

import pytest

_VARIABLE = "MECBED_PUBLIC_DATA"


def public_file(folder: str, name: str) -> Path:
    """A file in the subfolder `mobility`, `sites` or `topologies`. Skips the test without it."""
    root = os.environ.get(_VARIABLE)
    if not root:
        pytest.skip(f"set {_VARIABLE} to a folder that holds {folder}/{name}; see CONTRIBUTING.md")
    path = Path(root, folder, name)
    if not path.is_file():
        pytest.skip(f"{_VARIABLE} is set, but {path} is missing; see CONTRIBUTING.md")
    return path
