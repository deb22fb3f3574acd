"""The `ctl` command line: parses arguments, calls `workflows`, and prints.

`main` lists the commands. `options`, `output` and `exits` are shared. The long commands show their
work through a `*_display` module, which `ctl --help` does not load.
"""
