"""The share of a real CPU that an emulated core gets."""

import pytest

from emulation.host.cpu_share import MAX_SHARE, core_share, quota_share
from tests.emulation.deployments import deployment, flow, vnf


@pytest.mark.parametrize(("cores", "halvings"), [(10, 0), (11, 1), (48, 3)])
def test_one_thread_can_do_the_work_of_the_widest_instance(cores, halvings):
    server = vnf("v", cores=cores)
    assert core_share(deployment([server], [flow("u", server)]), 64) == MAX_SHARE / 2**halvings


def test_a_city_leaves_most_of_the_machine_to_its_packets_and_each_vnf_a_usable_quota():
    server = vnf("v", service_ms=10)
    share = core_share(deployment([server], [flow("u", server)] * 1500), 2)
    assert share * 1500 <= 0.4
    assert quota_share(share) == 1 / 160
