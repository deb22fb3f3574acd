"""Tests of real parts skip on a machine that lacks them, except in CI, where they fail."""

import os
import signal
import subprocess
import sys

import pytest

from emulation.errors import EmulationError
from emulation.host.requirements import require_host


def unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI must run this test, but {reason}")
    pytest.skip(reason)


def pytest_configure(config):
    for marker in (
        "emulated: builds a real network. It runs alone, unless it is also untimed",
        "untimed: checks no real delay, so other tests may run beside it",
        "slow: not in the quick tier",
    ):
        config.addinivalue_line("markers", marker)
    # A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_sessionstart(session):
    """Compiles the simulator now, or the first test that simulates would print a line about it."""
    if not hasattr(session.config, "workerinput"):
        code = "from emulation.simulator import compiling, simulation; compiling.load()"
        subprocess.run([sys.executable, "-c", code], cwd=session.config.rootpath, check=True)


def pytest_runtest_setup(item):
    if item.get_closest_marker("emulated"):
        try:
            require_host()
        except EmulationError as error:
            unavailable(str(error))


@pytest.fixture(autouse=True)
def own_testbeds(monkeypatch, tmp_path_factory):
    """`ctl destroy` in a test must not find the developer's testbeds, or another test's."""
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path_factory.mktemp("runtime")))
