"""Coordinates are degrees, a plane or a drawing by their values, and not by their names alone."""

import pytest

from tests.topologies.importers.graphs.builders import CASES, chain, delays, says
from topologies.errors import InputError

DEGREE_MS = 111.195 / 200  # along a meridian
MERIDIAN = ["lon 10 lat 50", "lon 10 lat 51", "lon 10 lat 53"]
PLANE = ["lon 20 lat 10", "lon 60 lat 40", "lon 60 lat 80"]
PIXELS = ["lon 200 lat 100", "lon 230 lat 140", "lon 230 lat 540"]
BARE = ["", ""]


def as_pos(nodes):
    return [node.replace("lon", "pos").replace("lat", "pos") for node in nodes]


@pytest.mark.parametrize(
    ("file", "ms"), [("plane-lonlat.gml", [0.25, 0.2]), ("plane-lonlat-big.gml", [0.25, 1.5])]
)
def test_planar_lon_and_lat_with_stated_lengths(imported, file, ms):
    scenario, notes = imported((CASES / file).read_bytes())
    assert delays(scenario) == ms
    assert says(notes, "from dist, assumed to be in km")
    assert says(notes, "lon and lat as points on a plane")


READINGS = {
    "a length gives the plane's scale": (PLANE, ["dist 100", ""], {}, [0.5, 0.4], "unit is 2 km"),
    "winding fibre on a plane": (PLANE, ["dist 50", "dist 120"], {}, [0.25, 0.6], "on a plane"),
    "out of range": (PIXELS, BARE, {}, [1, 1], "3 of 3 are out of range"),
    "plane by option": (PLANE, BARE, {"xy": "km"}, [0.25, 0.2], "on a plane, in km"),
    "drawing by option": (PLANE, BARE, {"xy": "drawing"}, [1, 1], "as a drawing"),
    "none by option": (PLANE, BARE, {"xy_attributes": "none"}, [1, 1], "attributes: lat, lon."),
    "degrees by option": (
        *(MERIDIAN, ["dist 1", ""], {"xy": "degrees"}),
        *([0.005, 2 * DEGREE_MS], "0.00899 x the direct line"),
    ),
    "metres": (MERIDIAN, ["length 120000", ""], {}, [0.6, 2 * DEGREE_MS], "assumed to be in m "),
    "weights": (
        *(MERIDIAN, ["distance 1"] * 2, {}),
        *([DEGREE_MS, 2 * DEGREE_MS], "Unused link attributes: distance."),
    ),
    "weights by option": (
        *(MERIDIAN, ["distance 1"] * 2, {"length_attribute": "distance"}),
        *([0.005, 0.005], "check the lengths"),
    ),
    "great circles through pixels": (
        *(["lon 0 lat 100", "lon 0 lat 101", "lon 90 lat 101"], ["dist 111.2", "dist 1724"], {}),
        *([0.556, 8.62], "may not be real lengths"),
    ),
    "pos": (as_pos(MERIDIAN), BARE, {}, [DEGREE_MS, 2 * DEGREE_MS], "assumed to be in degrees"),
    "pos as text": (['pos "(10, 50)"', 'pos "10,51"'], [""], {}, [DEGREE_MS], "pos.0 (east)"),
    "pos in the unit square": (["pos 0.6 pos 0.7", "pos 0.4 pos 0.9"], [""], {}, [1], "0, 0"),
    "pos on a plane": (as_pos(PLANE), BARE, {}, [1, 1], "on a plane"),
    "latitude first": (
        *(["pos 50 pos 100", "pos 51 pos 100"], [""], {"xy_attributes": "pos.1,pos.0"}),
        *([DEGREE_MS], "pos.1 (east)"),
    ),
    "nothing for the option": (["", ""], [""], {"xy": "m"}, [1], "Found no coordinates"),
}


@pytest.mark.parametrize("case", READINGS)
def test_what_coordinates_are_taken_for(imported, case):
    nodes, links, options, ms, said = READINGS[case]
    scenario, notes = imported(chain(nodes, links), **options)
    assert delays(scenario) == pytest.approx(ms, rel=1e-4)
    assert says(notes, said)


def test_a_layout_in_pos_does_not_move_the_gnbs(imported):
    drawn = [f"pos {x / 10} pos {-x / 10}" for x in range(8)]
    assert imported(chain(drawn, [""] * 7))[0] == imported(chain([""] * 8, [""] * 7))[0]


@pytest.mark.parametrize(
    ("nodes", "options", "message"),
    [
        ([*MERIDIAN, "lon 10 lat 540"], {}, "line 5: lon 10, lat 540 .*--xy m, km or drawing"),
        (["lon -33 lat 151", "lon -27 lat 153"], {}, "--xy-attributes lat,lon"),
        (PIXELS, {"xy": "degrees"}, "line 2: .*out of range for degrees"),
        (PLANE, {"xy_attributes": "lon"}, "not two names"),
        (PLANE, {"xy_attributes": "lon,latt"}, "Did you mean 'lat'"),
    ],
    ids=range(5),
)
def test_doubtful_coordinates_are_refused(imported, nodes, options, message):
    with pytest.raises(InputError, match=message):
        imported(chain(nodes, [""] * (len(nodes) - 1)), **options)
