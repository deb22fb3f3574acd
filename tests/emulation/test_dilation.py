"""The choice of the dilation, from earlier errors and from the host's stalls."""

from emulation.measurement.dilation import DilationChooser, transition_dilations
from emulation.measurement.fidelity import Fidelity
from emulation.model.observations import HostLoad
from tests.emulation.deployments import deployment, flow, vnf

SERVER = vnf("v", "gnb")
SPEC = deployment([SERVER], [flow("u", SERVER)])


def test_the_dilation_falls_while_there_is_room_and_rises_near_the_limit():
    def after(median_error):
        chooser = DilationChooser()
        chooser.learn(chooser.first(SPEC), Fidelity(median_error, median_error, 0))
        return chooser.first(SPEC)

    assert after(0.001) < DilationChooser().first(SPEC) < after(0.02)


def test_frequent_stalls_raise_the_dilation_until_they_are_small_and_then_it_falls_again():
    chooser = DilationChooser()
    quiet = chooser.first(SPEC)
    chooser.observe(HostLoad(1000, (3.0,) * 60))
    raised = chooser.first(SPEC)
    assert 3 / (0.04 * 2.5) <= raised <= 40  # the round trip is 2.5 ms
    chooser.learn(raised, Fidelity(0.001, 0.01, 0))
    chooser.observe(HostLoad(11_000))
    assert chooser.first(SPEC) <= quiet


def test_a_rare_long_stall_is_skipped_rather_than_slowed_for():
    chooser = DilationChooser()
    quiet = chooser.first(SPEC)
    chooser.observe(HostLoad(5000, (100.0,)))
    assert chooser.first(SPEC) == quiet


def test_each_try_of_a_transition_is_twice_as_slow():
    assert transition_dilations(20, retries=2) == [20, 40, 80]
    assert transition_dilations(800, retries=4) == [800, 1600]
