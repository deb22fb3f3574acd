"""Assumes the radio values that a list of sites does not give."""

import math

import numpy as np

from topologies.importers.sites.local_map import Points, nearest
from topologies.scenario.schema import Radio

# Below this spacing in metres: the kind of network, its path loss exponent and its dBm.
_DENSITIES = ((200, "small cells", 4.0, 33.0), (500, "urban macro cells", 4.0, 46.0))
_SPACING_SAMPLE = 1000


def radio_for(sites: Points, notes: list[str]) -> Radio:
    """The radio values that suit the median distance from a site to its nearest neighbour."""
    radio, basis = Radio(), "one site, so a macro cell"
    if len(sites) > 1:
        sample = sites[:: math.ceil(len(sites) / _SPACING_SAMPLE)]
        spacing_m = float(np.median(nearest(sample, sites, rank=1)[1]))
        kind = "macro cells"
        for below_m, name, exponent, power_dbm in _DENSITIES:
            if spacing_m < below_m:
                kind, radio = name, Radio(path_loss_exponent=exponent, tx_power_dbm=power_dbm)
                break
        basis = f"the median site is {spacing_m:,.0f} m from the next, so {kind}"
    notes.append(
        f"- Radio: {basis}, with path loss exponent {radio.path_loss_exponent:g} and "
        f"{radio.tx_power_dbm:g} dBm."
    )
    return radio
