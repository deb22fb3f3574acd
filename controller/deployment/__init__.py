"""Deploys plans on the emulator and records what it measures.

`run` is the loop over slots. `specs` turns a plan into the emulator's input, and `slot_records`
turns its output into records. `control_socket` and `live_testbeds` serve other `ctl` commands.
"""
