"""Real functions and servers as stages, on a real testbed."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from statistics import median

import psutil
import pytest

from emulation.errors import ProgramError
from emulation.measurement.dilation import estimate, transition_dilations
from emulation.measurement.fidelity import untrusted_share
from emulation.model.packets import frame_bytes_for, payload_bytes
from emulation.model.programs import ProgramSpec
from emulation.model.spec import PayloadSpec
from emulation.testbed import Testbed
from tests.emulation.deployments import DILATION, deployment, flow, line, outside_pid, p50, vnf

pytestmark = pytest.mark.emulated

FOLDER = str(Path(__file__).parent / "programs")


@pytest.fixture
def bed():
    with Testbed(line()) as testbed:
        yield testbed


def function(name, id_="v", node="cloud", cores=1, **more):
    program = ProgramSpec(name, FOLDER, f"stages.py:{name}", **more)
    return replace(vnf(id_, node, cores=cores), program=program)


def server(path, kind="plain", start_s=0, **more):
    command = sys.executable, "-B", "server.py", "{port}", kind, str(start_s)
    return replace(vnf("v"), program=ProgramSpec(kind, FOLDER, None, command, path, **more))


def measured(bed, *instances, frames=7, **traffic):
    spec = bed.start_programs(deployment(instances, [flow("u", *instances, **traffic)]))
    dilation = max(estimate(spec), DILATION)
    bed.apply(spec, dilation)
    return bed.measure(dilation, frames)


def cpu_ms(measurement):
    return median(work.call.cpu_ns / 1e6 for work in measurement.window.work)


def sleepers(bed):
    everything = psutil.Process(bed.init_pid).children(recursive=True)
    return [process for process in everything if process.name() == "sleep"]


@pytest.mark.parametrize("cores", [1, 2])
def test_a_functions_cpu_time_over_its_cores_is_its_service_time(bed, cores):
    measurement = measured(bed, function("burn", cores=cores))
    assert cpu_ms(measurement) == pytest.approx(4, rel=0.05)
    # Air and propagation; 12,500 bytes out and a quarter of the payload back; the function.
    by_hand_ms = 2 * 6.05 + (12_500 + 9_010 + 2 * 3_190) * 8 / 1.5e6 + 4 / cores
    assert p50(measurement, "u") == pytest.approx(by_hand_ms, rel=0.05)
    assert measurement.fidelity.median_error < 0.03
    busy_s = sum(reading.cpu_s["cloud"] for reading in measurement.window.usage)
    assert busy_s == pytest.approx(7 * 0.004, rel=0.3)


@pytest.mark.parametrize(
    "instance",
    [
        *(server("/200/20/0", kind) for kind in ("plain", "keep-alive", "threading", "forking")),
        function("burn_in_a_child"),
    ],
    ids=lambda instance: instance.program.stage,
)
def test_the_time_of_threads_and_child_processes_counts(bed, instance):
    # Without a cgroup, ended children are counted in ticks, for user and for system time.
    ticks_ms = 15 if bed.info.cpu_limit == "paced" else 0
    measurement = measured(bed, instance, frames=3, frame_ms=40)
    fork_ms = 1.5 * DILATION
    assert 20 - ticks_ms <= cpu_ms(measurement) < 20 + fork_ms + ticks_ms
    assert measurement.fidelity.lost == 0


def test_waiting_and_a_slow_start_are_not_counted(bed):
    measurement = measured(bed, function("sleep"), frames=3)
    assert cpu_ms(measurement) < 0.5
    assert p50(measurement, "u") == pytest.approx(12.4, rel=0.06)
    late = replace(server("/200/0/0", start_s=2), id="late")
    assert p50(measured(bed, late, frames=3), "u") < 15


def test_a_program_that_waits_is_trusted_although_a_part_of_its_wait_shows(bed):
    instance = function("sleep", node="gnb")
    spec = bed.start_programs(deployment([instance], [flow("u", instance)]))
    assert estimate(spec) <= 100
    bed.apply(spec, DILATION)
    measurement = bed.measure(DILATION, frames=7)
    assert p50(measurement, "u") == pytest.approx(2 + 20 / DILATION, rel=0.15)
    assert measurement.fidelity.median_error < 0.05


def test_files_go_through_the_chain_and_the_links_carry_the_real_output(bed, tmp_path):
    texts = [b"first" * 30_000, b"other" * 10]
    for number, text in enumerate(texts):
        (tmp_path / str(number)).write_bytes(text)
    paths = tuple(map(str, sorted(tmp_path.iterdir())))
    payload = PayloadSpec(paths, tuple(frame_bytes_for(len(text), 4) for text in texts))
    chain = function("compress", "a", "core"), vnf("stub"), function("describe", "b")
    measurement = measured(bed, *chain, frames=6, payload=payload)
    assert measurement.fidelity.lost == 0
    assert measurement.window.program_logs["b"].split()[-4:] in (
        ["first", "other"] * 2,
        ["other", "first"] * 2,
    )
    into_core, into_cloud = (
        sum(reading.link_bytes[hop] for reading in measurement.window.usage)
        for hop in (("gnb", "core"), ("core", "cloud"))
    )
    assert into_core > 300_000 and into_cloud < 3000


def test_a_functions_state_moves_and_its_size_sets_the_interruption(bed):
    old, new, slow = function("count", "old"), function("count", "new", "core"), line(100)
    bed.apply(bed.start_programs(deployment([old], [flow("u", old)], slow)), DILATION)
    before = int(bed.measure(DILATION, 5).window.program_logs["old"].split()[-1])
    moved = bed.start_programs(deployment([new], [flow("u", new, came_from="cloud")], slow))
    transition = bed.apply(moved, DILATION, transition_dilations(DILATION, 3))
    (transfer,) = transition.transfers
    assert 400_000 < transfer.state_bytes < 400_200
    assert transfer.interruption_ms == pytest.approx(32 + 5, rel=0.1)
    assert untrusted_share(transition) == 0
    after = int(bed.measure(DILATION, 5).window.program_logs["new"].split()[-1])
    assert after >= before + transition.frames + 5


def test_a_state_that_cannot_be_pickled_is_the_programs_fault(bed):
    old, new = function("keep_a_socket", "old"), function("keep_a_socket", "new", "core")
    measured(bed, old, frames=1)
    moved = bed.start_programs(deployment([new], [flow("u", new, came_from="cloud")]))
    with pytest.raises(ProgramError, match="state that pickle cannot move"):
        bed.apply(moved, DILATION)


@pytest.mark.untimed
def test_a_program_has_no_capabilities_and_sees_only_its_node(bed):
    measurement = measured(bed, function("show_confinement"), frames=1)
    capabilities, place = measurement.window.program_logs["v"].splitlines()[-2:]
    assert {int(mask, 16) for mask in capabilities.split()} == {0}
    assert place == "lo e1 1 programs"
    if cgroup := bed.vnfs()["v"].cgroup:
        assert (
            len(
                (Path(cgroup) / ("tasks" if "v1" in bed.info.cpu_limit else "cgroup.threads"))
                .read_text()
                .split()
            )
            >= 3
        )


@pytest.mark.untimed
def test_a_retired_instance_takes_its_programs_children_with_it(bed):
    command = "sh", "-c", f"setsid sleep 987 & exec {sys.executable} -B server.py $PORT plain 0"
    instance = replace(vnf("v"), program=ProgramSpec("sh", FOLDER, None, command, "/200/0/0"))
    measured(bed, instance, frames=1)
    assert sleepers(bed)
    bed.apply(deployment([], []), DILATION)
    everything = psutil.Process(bed.init_pid).children(recursive=True)
    assert not sleepers(bed) and "zombie" not in {process.status() for process in everything}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("raises", "raised ZeroDivisionError"),
        ("exits", "exited with status 7"),
        ("hangs", "did not answer a frame within 2"),
        ("spins", "did not answer a frame within 2"),
        ("floods", "wrote over 10,000,000 bytes"),
        ("returns_much", "returned 20,000,000 bytes, over the limit"),
        ("returns_text", "returned str, and not bytes"),
    ],
)
@pytest.mark.untimed
def test_a_fault_under_traffic_names_its_cause_and_leaves_nothing(name, cause):
    with Testbed(line()) as bed:
        sandbox = psutil.Process(bed.init_pid)
        with pytest.raises(ProgramError) as caught:
            measured(bed, function(name, timeout_s=2))
    assert cause in caught.value.cause and caught.value.stage == name
    assert ("xxx" if name == "floods" else "last words") in caught.value.log
    assert not sandbox.is_running()  # nothing in its PID namespace outlives it


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (function("absent"), "has no function 'absent' in stages.py"),
        (server("/200/0/0", start_s=99, startup_s=1), "did not listen within 1 s"),
        (server("/404/0/9"), "with status 404"),
        (server("/200/0/2e7"), "over 16,000,000 bytes"),
        (server("/wrong"), "gave no valid HTTP answer"),
        (replace(vnf("v"), program=ProgramSpec("x", FOLDER, None, ("no-such",))), "status 12"),
    ],
    ids=["no function", "never listens", "wrong path", "huge body", "hangs up", "no command"],
)
@pytest.mark.untimed
def test_a_program_that_cannot_start_says_why(bed, instance, cause):
    with pytest.raises(ProgramError) as caught:
        measured(bed, instance)
    assert cause in caught.value.cause


@pytest.mark.parametrize("size", [0, 1, 8871, 8872, 62_700, 62_778, 62_779, 500_000])
def test_a_frame_is_just_large_enough_for_its_payload(size):
    assert payload_bytes(frame_bytes_for(size, 2), 2) == size


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can run a program as another user")
def test_under_sudo_a_program_runs_as_the_user_who_called_it(monkeypatch):
    monkeypatch.setenv("SUDO_UID", "65534")
    program = ProgramSpec("id", "/", None, ("sh", "-c", "id -u; grep CapBnd /proc/self/status"))
    with Testbed(line()) as bed, pytest.raises(ProgramError) as caught:
        measured(bed, replace(vnf("v"), program=program))
    assert caught.value.log.split() == ["65534", "CapBnd:", "0" * 16]


def test_a_vnf_that_dies_takes_its_program_along_and_both_start_again(bed):
    measured(bed, function("count"), frames=1)
    sidecar = psutil.Process(outside_pid(bed, bed.vnfs()["v"].pid))
    (program,) = sidecar.children()
    sidecar.kill()
    assert bed.measure(DILATION, frames=2).window.deaths
    assert not program.is_running()
    assert bed.measure(DILATION, frames=2).fidelity.lost == 0
