"""Parts of the emulator, each on its own and without a network."""

from collections import deque
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from emulation.host import cgroups
from emulation.host.cpu_share import LARGEST_SHARE, core_share
from emulation.sandbox import runtime as rig
from emulation.sandbox import traffic_runs as traffic
from emulation.sandbox_messages import Build
from emulation.workers.messages import Arrived
from tests.emulation.deployments import deployment, flow, line, vnf


@pytest.mark.parametrize(("cores", "halvings"), [(10, 0), (11, 1), (48, 3)])
def test_one_thread_can_do_the_work_of_the_widest_instance(cores, halvings):
    server = vnf("v", cores=cores)
    assert core_share(deployment([server], [flow("u", server)]), 64) == LARGEST_SHARE / 2**halvings


def test_a_sweep_spares_other_groups_that_are_named_after_mecbed(tmp_path, monkeypatch):
    for name in "mecbed-0123456789ab", "mecbed-nightly.service":
        (tmp_path / name / "child").mkdir(parents=True)
    monkeypatch.setattr(cgroups, "find_hierarchy", lambda: cgroups.Hierarchy(1, tmp_path, tmp_path))
    assert cgroups.remove_stale_cgroups() == 1
    assert [path.name for path in tmp_path.iterdir()] == ["mecbed-nightly.service"]


def test_state_that_arrived_too_late_is_not_reported_in_the_next_episode(monkeypatch):
    monkeypatch.setattr(traffic, "Worker", Mock())
    worker = SimpleNamespace(reports=deque([Arrived(user=0, state_bytes=1, interruption_ns=1)]))
    fleet = SimpleNamespace(vnfs={"v": SimpleNamespace(worker=worker)})
    traffic.Traffic(Mock(), Mock(), fleet).start([], frame_ms=10, dilation=1, flight=1)
    assert not worker.reports


def test_no_worker_is_starting_while_tmp_is_hidden(monkeypatch):
    parts = Mock()
    for name in "publish", "Network", "Routes", "Traffic", "Vigil":
        monkeypatch.setattr(rig, name, getattr(parts, name))
    rig.Rig(Build(line(), {}), Mock(), Mock())
    assert parts.mock_calls[0][0] == "publish"
