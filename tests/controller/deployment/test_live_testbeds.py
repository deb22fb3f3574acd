"""Live testbeds: holding, entering and stopping them, and what is left afterwards."""

import json
import os
import re
import signal
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from emulation.host.cgroups import find_hierarchy
from tests.builders import ROOT, ctl, line_scenario, user
from tests.conftest import unavailable
from tests.live import deploying, eventually, fork_server, write_scenario

pytestmark = pytest.mark.emulated


@pytest.fixture
def scenario(tmp_path):
    return write_scenario(tmp_path, line_scenario(user("u")))


def holding(run):
    run.wait_for_hold()
    return re.search(r"Testbed (\w+) is up", run.stderr)[1]


def family(run):
    return psutil.Process(run.process.pid).children(recursive=True)


def vnfs(run):
    return fork_server(run).children()


def top_cgroup(run):
    name = re.search(r"mecbed-\w+", Path(f"/proc/{vnfs(run)[0].pid}/cgroup").read_text())
    if not name:
        unavailable("no cgroup can be made here")
    return next(find_hierarchy().mount.rglob(name[0]))


def machine_state():
    sysctls = [
        Path("/proc/sys", name).read_text()
        for name in ("net/ipv4/ip_forward", "net/ipv4/conf/all/rp_filter", "fs/file-max")
    ]
    files = [Path(name).read_text() for name in ("/proc/net/route", "/etc/hosts")]
    return sorted(psutil.net_if_stats()), sysctls, files


def gone(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


def test_a_held_testbed_can_be_listed_entered_and_destroyed(tmp_path, scenario):
    before = machine_state()
    with deploying(tmp_path, scenario, "--hold") as run:
        id_ = holding(run)
        (listed,) = json.loads(ctl("status", "--json").stdout)
        assert (listed["id"], listed["pid"], listed["state"]) == (id_, run.process.pid, "holding")
        assert id_ in ctl("status").stdout
        assert machine_state() == before

        ping = ctl("exec", "gnb", "--", "ping", "-c", "3", "-i", "0.3", "cloud")
        fastest_ms = float(re.search(r"= ([\d.]+)/", ping.stdout)[1]) / listed["dilation"]
        assert 10.1 <= fastest_ms <= 11
        assert "UDP" in ctl("exec", "core", "--", "tcpdump", "-nc", "1", "udp").stdout
        assert ctl("exec", "core", "--", "sh", "-c", "exit 7").returncode == 7
        misspelt = ctl("exec", "clod", "--", "true")
        assert (misspelt.returncode, "'cloud'?" in misspelt.stderr) == (2, True)

        frames = run.metric("mecbed_frames_total")
        run.until(lambda: run.metric("mecbed_frames_total") > frames)
        folder = Path(os.environ["XDG_RUNTIME_DIR"], "mecbed")
        assert [stat.S_IMODE(p.stat().st_mode) for p in (folder, folder / id_)] == [0o700, 0o600]

        members, cgroup = family(run), top_cgroup(run)
        assert id_ in ctl("destroy").stdout
        assert all(map(gone, members))
        assert run.finish() == 0
    assert not cgroup.exists()
    assert not list(folder.iterdir())
    assert ctl("exec", "gnb", "--", "true").returncode == 2
    assert machine_state() == before


@pytest.mark.untimed
def test_a_killed_testbed_is_cleared_away_and_a_live_one_is_not(tmp_path, scenario):
    with (
        deploying(tmp_path / "a", scenario, "--hold") as killed,
        deploying(tmp_path / "b", scenario, "--hold") as spared,
    ):
        ids = holding(killed), holding(spared)
        ambiguous = ctl("exec", "gnb", "--", "true")
        assert (ambiguous.returncode, "--testbed" in ambiguous.stderr) == (2, True)
        namespaces = {
            ctl("exec", "gnb", "--testbed", id_, "--", "readlink", "/proc/self/ns/net").stdout
            for id_ in ids
        }
        assert len(namespaces) == 2
        members, leftover, in_use = family(killed), top_cgroup(killed), top_cgroup(spared)

        killed.process.kill()
        eventually(lambda: all(map(gone, members)), timeout_s=10)
        assert [t["id"] for t in json.loads(ctl("status", "--json").stdout)] == [ids[1]]
        with deploying(tmp_path / "c", scenario) as following:
            assert following.finish() == 0
        assert (leftover.exists(), in_use.exists()) == (False, True)
        assert spared.metric("mecbed_frames_total", outcome="lost") == 0

        spared.process.kill()
        spared.finish()
        eventually(lambda: ctl("destroy").returncode == 0 and not in_use.exists(), timeout_s=20)


@pytest.mark.untimed
def test_a_vnf_that_dies_is_reported_and_restarted(tmp_path, scenario):
    with deploying(tmp_path, scenario, "--hold") as run:
        holding(run)
        vnfs(run)[0].kill()
        run.until(lambda: "A VNF on cloud died" in run.stderr)
        run.until(lambda: run.metric("mecbed_frames_total", outcome="lost") > 0)
        delivered = run.metric("mecbed_delay_seconds_count")
        run.until(lambda: run.metric("mecbed_delay_seconds_count") > delivered)
        assert len(vnfs(run)) == 2


@pytest.mark.untimed
def test_when_the_network_dies_the_finished_slots_are_kept(tmp_path):
    with deploying(tmp_path) as run:
        run.wait_for_slots(1)
        next(p for p in family(run) if "emulation.workers.traffic_generator" in p.cmdline()).kill()
        assert run.finish() == 3
    assert "traffic generator has ended" in run.stderr
    assert "Traceback" not in run.stderr
    assert ctl("verify", run.out).returncode == 0


@pytest.mark.untimed
def test_a_killed_fork_server_ends_the_run_and_leaves_nothing(tmp_path, scenario):
    with deploying(tmp_path, scenario, "--hold") as run:
        holding(run)
        members, cgroup = family(run), top_cgroup(run)
        fork_server(run).kill()
        assert run.finish() == 3
    assert "VNF fork server has ended" in run.stderr
    assert "Traceback" not in run.stderr
    assert all(map(gone, members))
    assert not cgroup.exists()


@pytest.mark.untimed
def test_destroy_ends_a_suspended_testbed(tmp_path, scenario):
    with deploying(tmp_path, scenario, "--hold") as run:
        holding(run)
        run.process.send_signal(signal.SIGSTOP)
        assert ctl("destroy").returncode == 0
        assert run.finish() == 0


def test_a_dilation_that_is_too_low_finishes_marks_the_slots_and_exits_3(tmp_path):
    crowd = line_scenario(*(user(f"u{n}", "webcasting") for n in range(15)), frame_ms=0.5)
    with deploying(tmp_path, write_scenario(tmp_path, crowd), "--dilation", 1) as run:
        assert run.finish() == 3
    emulation = run.result()["slots"][0]["emulation"]
    assert (emulation["trusted"], emulation["dilation"], emulation["retries"]) == (False, 1, [])
    assert emulation["distrust"] in run.stdout
    assert "Raise --dilation" in run.stdout
    assert (
        f"The host {'stalled' if emulation['host']['state'] == 'stalled' else 'was overloaded'}"
        in run.stdout
    )
    assert "Budgets" not in run.stdout


def test_aligned_phases_bring_the_slowest_user_close_to_the_formula(tmp_path):
    scenario = line_scenario(*(user(f"u{n}", "see-through") for n in range(3)))
    slowest = {}
    for phases in "random", "aligned":
        with deploying(
            tmp_path / phases, write_scenario(tmp_path, scenario), "--phases", phases
        ) as run:
            assert run.finish() == 0, run.stdout
        users = run.result()["slots"][0]["users"]
        slowest[phases] = max(u["measured"]["p50_ms"] for u in users)
    # The last of three colliding frames waits for two others, at 0.67 ms each.
    assert slowest["aligned"] - slowest["random"] > 0.6
    assert slowest["aligned"] < users[0]["model_ms"]


def test_an_ordinary_user_can_deploy_enter_and_destroy(monkeypatch):
    prefix = [sys.executable, "-m", "tests.as_nobody"] if os.geteuid() == 0 else []
    command = [*prefix, sys.executable, "-m", "controller"]

    def as_user(*arguments):
        return subprocess.run([*command, *arguments], cwd=ROOT, capture_output=True, text=True)

    with tempfile.TemporaryDirectory(dir="/tmp") as folder, tempfile.TemporaryFile("w+") as log:
        if prefix:
            os.chown(folder, 65534, 65534)
        monkeypatch.setenv("XDG_RUNTIME_DIR", folder)
        source = write_scenario(Path(folder), line_scenario(user("u")))
        arguments = ["deploy", source, "--hold", "--metrics-port", "0", "--out", f"{folder}/run"]
        process = subprocess.Popen([*command, *arguments], cwd=ROOT, stdout=log, stderr=log)
        try:
            eventually(lambda: process.poll() is not None or "holding" in as_user("status").stdout)
            assert as_user("exec", "gnb", "--", "ping", "-c", "1", "cloud").returncode == 0
            assert "UDP" in as_user("exec", "core", "--", "tcpdump", "-nc", "1", "udp").stdout
            assert as_user("destroy").returncode == 0
            assert process.wait(20) == 0
        finally:
            process.kill()
        log.seek(0)
        emulation = json.loads(Path(folder, "run/result.json").read_text())["slots"][0]["emulation"]
        assert log.read().count("no CPU ceiling") == (emulation["cpu_limit"] == "paced")
    assert emulation["trusted"]
