"""The control socket of a running testbed."""

import os
import socketserver
from unittest.mock import Mock

from controller.deployment import control_socket


def test_a_suspended_run_stays_within_reach_however_often_it_is_listed(monkeypatch):
    monkeypatch.setattr(control_socket, "_REPLY_TIMEOUT_S", 0.001)
    for name in "serve_forever", "shutdown":
        monkeypatch.setattr(socketserver.BaseServer, name, Mock())
    with control_socket.serve_status(control_socket.Status):
        pids = {testbed.pid for _ in range(20) for testbed in control_socket.live_testbeds()}
    assert pids == {os.getpid()}
