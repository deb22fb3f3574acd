"""Deploys plans on the emulator and records what it measures.

`backend` measures a slot after its `preflight`, and `slot_records` turns the output into records.
`control_socket` and `live_testbeds` serve other `ctl` commands.
"""
