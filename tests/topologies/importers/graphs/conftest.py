import json

import pytest

from topologies.importers.graphs.importer import import_topology
from topologies.importers.graphs.options import TopologyOptions


@pytest.fixture
def imported(tmp_path):
    """Imports text, bytes or JSON data from a file without a suffix."""

    def run(content, **options):
        content = json.dumps(content) if isinstance(content, dict) else content
        path = tmp_path / "net"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_topology(path, TopologyOptions(**options))

    return run
