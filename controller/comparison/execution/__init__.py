"""Runs a comparison's jobs on this machine.

`executor` is the interface, and `local` implements it. A job runs in a child process, whose main
program is `job_main`. The Dask workers start the same processes.
"""
