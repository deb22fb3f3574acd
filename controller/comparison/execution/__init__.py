"""Runs a comparison's jobs on this machine.

`executor` is the interface, and `local` implements it. A job runs in a child process: `job_process`
is the parent's side, and `job_main` the child's. The Dask workers use those two as well.
"""
