"""The channel between a process and its child."""

import os
import socket

import pytest

from emulation.workers.channel import Channel


def test_an_inherited_channel_gets_a_number_that_select_can_watch():
    ours, theirs = socket.socketpair()
    with theirs:
        high = os.dup2(theirs.fileno(), 1000)
    parent, child = Channel(ours), Channel.inherited(high)
    assert child.fileno() < high
    parent.send("hello")
    assert child.receive() == "hello"
    parent.close()
    with pytest.raises(EOFError):
        child.receive_descriptor()
    child.close()
