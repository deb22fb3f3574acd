"""Which queues grow without end."""

import pytest

from emulation.errors import BacklogError
from emulation.simulator import simulation, steady_state
from emulation.simulator.queue_loads import unstable_queues
from tests.emulation.deployments import deployment, flow, line, vnf


@pytest.mark.parametrize(
    ("pattern", "service_ms", "unstable"),
    [("periodic", 10, False), ("periodic", 10.1, True), ("poisson", 9.9, False), ("xr", 10, True)],
)
def test_only_traffic_that_repeats_may_fill_a_server(pattern, service_ms, unstable):
    server = vnf("v", service_ms=service_ms)
    loads = unstable_queues(deployment([server], [flow("u", server, pattern=pattern)]))
    assert loads == ({"v": pytest.approx(service_ms / 10)} if unstable else {})


def test_a_link_is_loaded_by_what_leaves_a_stage():
    server = vnf("v", output_ratio=3)
    spec = deployment([server], [flow("u", server)], line(rate_mbps=20))
    assert unstable_queues(spec) == {("cloud", "core"): pytest.approx(1.5)}


def test_a_backlog_ends_the_simulation_before_it_fills_the_memory(monkeypatch):
    monkeypatch.setattr(simulation, "MAX_BACKLOG", 1000)
    server = vnf("v", service_ms=100)
    with pytest.raises(BacklogError):
        steady_state.replay(deployment([server], [flow("u", server)]), {"u": range(10**6)})
