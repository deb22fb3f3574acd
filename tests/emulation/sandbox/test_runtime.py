"""The order in which the sandbox builds its parts."""

from unittest.mock import Mock

from emulation.sandbox import runtime
from emulation.sandbox.protocol import Build
from tests.emulation.deployments import line


def test_no_worker_is_starting_while_tmp_is_hidden(monkeypatch):
    parts = Mock()
    workers = "ShapedNetwork", "VnfManager", "TrafficRunner", "HostMonitor", "KeepAwake"
    for name in "write_hosts_file", "Routes", "CpuAffinity", *workers:
        monkeypatch.setattr(runtime, name, getattr(parts, name))
    runtime.Runtime(Build(line(), {}), Mock(), Mock())
    assert parts.mock_calls[0][0] == "write_hosts_file"
