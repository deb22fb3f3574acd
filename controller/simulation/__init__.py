"""Runs plans through the packet-level simulator, on any OS.

`backend` simulates slot after slot, from `specs`.
 `limits` refuses traffic that is too much to simulate or to send.
"""
