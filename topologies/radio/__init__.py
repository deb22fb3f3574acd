"""The radio model: which gNBs can serve a user, and at what cost in PRBs.

Read `path_loss.py` (received power), `sinr.py` (equation 1) and `coverage.py` (CQI, PRBs and air
delay) in this order. `far_field.py` only makes `sinr.py` fast for large cities.
"""
