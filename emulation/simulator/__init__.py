"""The simulator: a discrete-event simulation of the testbed's packets through ideal queues.

It runs on any OS. `ctl simulate` reports its delays, and measurements are checked against them.

- `steady_state` and `transitions` say what to simulate. Both use `simulation`, with its `routes`.
- `engine` is the event loop. It works on `tables`, with an `event_list` and the kinds of `queues`.
- `compiling` turns those into machine code. `frame_blocks` makes the users' frames quickly.
- `queue_loads` and `program_costs` give mean loads, and the recorded work of programs.
"""
