"""The doctor on this machine, and on this machine with one ability taken away."""

import os
import shutil
import socket
import subprocess
import sys

import pytest

from emulation import doctor
from emulation.errors import EmulationError
from emulation.host import requirements, unshare
from emulation.testbed import Testbed
from tests.builders import ROOT, ctl
from tests.emulation.deployments import line

CTL = [sys.executable, "-m", "controller"]


def doctor_and_deploy(tmp_path, *prefix):
    """Both must refuse, in the same words. Returns them."""
    examined, deployed = (
        subprocess.run([*prefix, *CTL, *arguments], cwd=ROOT, capture_output=True, text=True)
        for arguments in (["doctor"], ["deploy", "--out", tmp_path / "run"])
    )
    assert (examined.returncode, deployed.returncode) == (3, 3), examined.stdout + examined.stderr
    words = deployed.stderr.partition("network. ")[2].strip()
    assert words and words in " ".join(examined.stdout.split())
    assert not (tmp_path / "run").exists()
    return words


@pytest.mark.emulated
def test_this_machine_passes():
    done = ctl("doctor")
    assert done.returncode == 0, done.stdout
    assert "came back" in done.stdout


@pytest.mark.emulated
def test_refused_namespaces_are_explained(tmp_path):
    # Root without capabilities and without user namespaces, as in a plain Docker container.
    script = 'echo 0 >/proc/sys/user/max_user_namespaces; exec setpriv --bounding-set -all "$@"'
    words = doctor_and_deploy(tmp_path, "unshare", "-Ur", "sh", "-c", script, "sh")
    assert "--cap-add SYS_ADMIN" in words


@pytest.mark.emulated
def test_a_kernel_without_tbf_is_explained(tmp_path, monkeypatch):
    real = shutil.which("tc", path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    fake = tmp_path / "tc"
    fake.write_text(f"#!/bin/sh\nexec {real} qdisc add dev lo root no_such_qdisc\n")
    fake.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    assert "modprobe sch_tbf" in doctor_and_deploy(tmp_path)


def test_macos_is_told_what_works_there(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(EmulationError, match=r"this is macOS.*`ctl plan`"):
        requirements.require_linux()
    assert [finding.state for finding in doctor.examine()] == ["missing"]


@pytest.mark.parametrize(
    ("sysctls", "fix"),
    [
        ({"kernel.apparmor_restrict_unprivileged_userns": 1}, "AppArmor"),
        ({"kernel.unprivileged_userns_clone": 0}, "unprivileged_userns_clone=1"),
        ({"user.max_user_namespaces": 0}, "max_user_namespaces=10000"),
    ],
)
def test_the_fix_names_what_forbids_user_namespaces(monkeypatch, sysctls, fix):
    monkeypatch.setattr(requirements, "_sysctl", sysctls.get)
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(os.path, "exists", lambda _: False)
    assert fix in requirements._namespace_fix()


def test_an_old_unshare_is_not_taken_for_a_kernel_that_refuses(tmp_path, monkeypatch):
    fake = tmp_path / "unshare"
    fake.write_text("#!/bin/sh\necho \"unshare: unrecognized option '$2'\" >&2; exit 1\n")
    fake.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "util-linux 2.35" in requirements._namespaces().fix


@pytest.mark.emulated
def test_buffers_are_those_that_a_sandbox_really_gets(monkeypatch):
    monkeypatch.setattr(unshare, "is_privileged", lambda: False)
    with Testbed(line()) as bed, socket.socket(type=socket.SOCK_DGRAM) as capped:
        capped.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16 << 20)
        assert 2 * bed.info.buffer_bytes == capped.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
    assert "rmem_max" in requirements.socket_buffers(212_992).fix
