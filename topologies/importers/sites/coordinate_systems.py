"""What the coordinates of common reference systems count: degrees, metres or Web Mercator.

A national grid or a UTM zone is true to scale within 0.1%, so its metres need no conversion, and
pyproj with its database is not needed. Web Mercator stretches lengths by 40% at 45 degrees.
"""

import re

WEB_MERCATOR = "Web Mercator"

# EPSG codes. The datums in degrees lie within about 200 m of WGS 84, and keep distances.
_DEGREES = (
    *(4326, 4979, 4258, 4937, 4269, 4267, 6318, 4283, 7844, 4167),
    *(4171, 4230, 4277, 4490, 4612, 6668, 4617, 4619, 4674, 6706),
)
_UTM_ZONES = (
    *(*range(32601, 32661), *range(32701, 32761), *range(25828, 25839)),
    *(*range(26901, 26924), *range(28348, 28359), *range(7846, 7860), *range(31971, 31986)),
)
_NATIONAL_GRIDS = (
    *(27700, 2157, 2154, 31370, 28992, 2056, 21781, 3003, 3004, 3006, 3067, 3035),
    *(2180, 2100, 3763, 5514, 2193, 3414, 2326, 3826, 5179, *range(31466, 31470)),
)
_UNITS = (
    dict.fromkeys(_DEGREES, "degrees")
    | dict.fromkeys((*_UTM_ZONES, *_NATIONAL_GRIDS), "m")
    | dict.fromkeys((3857, 3785, 900913, 102100, 102113), WEB_MERCATOR)
)


def unit_of_system(name: str) -> str | None:
    """The unit of a system such as `urn:ogc:def:crs:EPSG::3857`; None if it is not known."""
    if re.search(r"(CRS:?8[34]h?|WGS ?84)$", name, re.IGNORECASE):
        return "degrees"
    code = re.search(r"(?:EPSG|ESRI|SRID)\b.*?\b(\d{4,6})/?$", name[:200], re.IGNORECASE)
    return _UNITS.get(int(code[1])) if code else None
