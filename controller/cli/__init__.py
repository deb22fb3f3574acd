"""The `ctl` command line: parses arguments, calls the rest of the controller, and prints.

`main` lists the commands, each of which has a module. `options`, `output` and `exits` are shared.
The long commands do their work in a `*_runner` module, which `ctl --help` does not load.
"""
