"""Output for the terminal.

`console` has the helpers that the others print with. `plans` is for `ctl plan`, `measurements` and
`deploy_progress` for `ctl deploy`, `comparison` for `ctl compare`, and `host_status` for
`ctl doctor` and `ctl status`.
"""
