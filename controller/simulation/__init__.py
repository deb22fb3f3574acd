"""Runs plans through the packet-level simulator, on any OS.

`backend` simulates a slot, which `specs` translates. `limits` refuses traffic that is too much to
simulate or to send.
"""
