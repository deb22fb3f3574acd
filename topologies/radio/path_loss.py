"""The log-distance path loss model, and the array types that the radio modules share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Points = NDArray[np.complex128]
"""Positions in metres, as x + iy."""


def path_gain(squared_m2: Floats, exponent: float) -> Floats:
    """Received over transmitted power: max(distance in metres, 1) ^ -exponent."""
    gain: Floats = np.maximum(squared_m2, 1.0)
    if exponent == 3.5:  # the default; two roots take a fifth of a general power's time
        root = np.sqrt(gain)
        np.divide(np.sqrt(root, out=root), np.square(gain, out=gain), out=gain)
    else:
        np.power(gain, -exponent / 2, out=gain)
    return gain
