"""Reads GeoJSON (RFC 7946, and the `crs` member of 2008) as a table with a row for each point.

Libraries for GeoJSON refuse a whole file for one bad feature, or need GDAL. Points need neither.
"""

import json
import re
from collections.abc import Iterator
from typing import Any, TextIO

from topologies.errors import InputError
from topologies.formats.encoding import remaining_text
from topologies.formats.json_reader import parse_json
from topologies.formats.limits import MAX_MEGABYTES
from topologies.importers.sites.headings import FEATURE_ID, Headings
from topologies.importers.sites.table import PositionTable, TableRow

_START = re.compile(r'\s*(\[\s*)?\{\s*["}]|[^{]*\{\s*"type"\s*:\s*"Feature')
_GEOMETRIES = (
    *("Point", "MultiPoint", "LineString", "MultiLineString"),
    *("Polygon", "MultiPolygon", "GeometryCollection"),
)
_TYPES = {kind.lower(): kind for kind in (*_GEOMETRIES, "Feature", "FeatureCollection")}
_EXPORT = "Export the points as a GeoJSON FeatureCollection, or as CSV."
_Json = dict[str, Any]


def is_json(start: str) -> bool:
    return _START.match(start) is not None


def read_geojson(stream: TextIO, file: str, _wanted: Headings) -> PositionTable:
    """The table's first column is the geometry as WKT. The others are the properties."""
    data = parse_json(remaining_text(stream, file, MAX_MEGABYTES), file)
    features = _features(data, file)
    indices: dict[str, int] = {}
    systems = {_crs(data)}
    rows = []
    for number, feature in enumerate(features, 1):
        geometry = feature.get("geometry")
        systems |= {_crs(feature), _crs(geometry)}
        values = {} if feature.get("id") is None else {FEATURE_ID: feature["id"]}
        cells = {
            indices.setdefault(key, len(indices) + 1): _text(value)
            for key, value in (values | _properties(feature, number, file)).items()
        }
        rows += [TableRow(number, {0: wkt, **cells}) for wkt in list(_as_wkt(geometry)) or [""]]
    if len(named := sorted(systems - {""})) > 1:
        cause = f"it names two coordinate systems, {named[0]!r} and {named[1]!r}"
        raise InputError(cause, "Export all features in one.", file)
    return PositionTable(
        file,
        ["geometry", *indices],
        iter(rows),
        noun="feature",
        place="feature",
        column="property",
        geometry=0,
        crs="".join(named),
    )


def _features(data: object, file: str) -> list[_Json]:
    """The features of a collection or a list, or the one that `data` is. A geometry is one too."""
    items: list[Any] = data if isinstance(data, list) else [data]
    if isinstance(data, dict) and _type(data) == "FeatureCollection":
        if not isinstance(data.get("features"), list):
            raise InputError("the FeatureCollection has no list of 'features'", _EXPORT, file)
        items = data["features"]
    features = []
    for number, item in enumerate(items, 1):
        kind = _type(item)
        if kind in _GEOMETRIES:
            features.append({"geometry": item})
        elif kind == "Feature" or (not kind and isinstance(item, dict) and "geometry" in item):
            features.append(item)
        elif item is None:
            features.append({})
        else:
            found = f"its 'type' is {kind[:40]!r}" if kind else "it has no 'type'"
            place = "" if item is data else f"feature {number}"
            raise InputError(f"this is JSON, but not GeoJSON: {found}", _EXPORT, file, place)
    return features


def _type(item: object) -> str:
    """The `type` of a JSON object, with GeoJSON's own capitals if it is one of GeoJSON's."""
    kind = item.get("type") if isinstance(item, dict) else None
    return _TYPES.get(kind.strip().lower(), kind) if isinstance(kind, str) else ""


def _properties(feature: _Json, number: int, file: str) -> _Json:
    properties = feature.get("properties") or {}
    if not isinstance(properties, dict):
        fix = 'Write them as in {"name": "mill"}.'
        raise InputError("its 'properties' are not an object", fix, file, f"feature {number}")
    return properties


def _as_wkt(geometry: Any) -> Iterator[str]:
    """Each point of `geometry` as WKT, and for any other shape its type."""
    kind = _type(geometry)
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list):
        for part in geometry["geometries"]:
            yield from _as_wkt(part)
    elif kind == "MultiPoint" and isinstance(geometry.get("coordinates"), list):
        yield from map(_point, geometry["coordinates"])
    elif kind == "Point":
        yield _point(geometry.get("coordinates"))
    elif geometry:
        yield kind if kind in _GEOMETRIES else _text(geometry)


def _point(position: object) -> str:
    if not position:
        return ""
    numbers = position if isinstance(position, list) else [position]
    return f"POINT ({' '.join(_text(number) or 'null' for number in numbers)})"


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else json.dumps(value, ensure_ascii=False)


def _crs(item: object) -> str:
    """The name of the coordinate reference system that `item` has as its `crs` member."""
    crs = item.get("crs") if isinstance(item, dict) else None
    details = crs.get("properties") if isinstance(crs, dict) else None
    if not isinstance(details, dict):
        return _text(crs)
    code = f"EPSG:{_text(details['code'])}" if "code" in details else ""
    return _text(details.get("name")) or code or _text(details.get("href")) or _text(crs)
