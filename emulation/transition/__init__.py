"""The change from one deployment to the next, as plain data: what happens, and its replay.

`sandbox/transition.py` carries out the same `schedule` on real packets.
"""
