"""The share of a real CPU that an emulated core gets."""

import pytest

from emulation.host.cpu_share import MAX_SHARE, core_share
from tests.emulation.deployments import deployment, flow, vnf


@pytest.mark.parametrize(("cores", "halvings"), [(10, 0), (11, 1), (48, 3)])
def test_one_thread_can_do_the_work_of_the_widest_instance(cores, halvings):
    server = vnf("v", cores=cores)
    assert core_share(deployment([server], [flow("u", server)]), 64) == MAX_SHARE / 2**halvings
