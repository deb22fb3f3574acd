"""Sites and users in GeoJSON."""

import gzip
import json
import math

import pytest

from tests.topologies.importers.site_files import CASES, gnbs, import_text
from topologies.errors import InputError
from topologies.importers.sites.importer import import_sites
from topologies.importers.sites.options import SiteOptions


def feature(coordinates, kind="Point", **properties):
    geometry = {"type": kind, "coordinates": coordinates} if kind else None
    return {"type": "Feature", "properties": properties or None, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def crs(name):
    return {"type": "name", "properties": {"name": name}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_case_is_its_table(tmp_path, encoding):
    path = tmp_path / "sites.gz"
    path.write_bytes(gzip.compress((CASES / "sites.geojson").read_text().encode(encoding)))
    table = "name,lat,lon\nmill,45.1,9.2\nquay,45.104,9.21\n"
    assert import_sites(path, SiteOptions())[0] == import_text(tmp_path, table)[0]


def test_properties_are_columns(tmp_path):
    text = collection(
        feature([9.2, 45.1, 120], Name="a", cores=32, delay_ms=1.234, lat=1, lon=1, tags={"k": 1}),
        feature(["9.21", "45.104"], Name="b", cores="8"),
    )
    scenario, notes = import_text(tmp_path, text)
    assert [scenario.nodes[name].cores for name in "ab"] == [32, 8]
    assert scenario.links[0].delay_ms == 1.234
    assert "Not used: 'lat', 'lon', 'tags'." in notes


def test_other_geometries_are_reported(tmp_path):
    text = collection(
        feature([[9.2, 45.1], [9.21, 45.1]], "MultiPoint", name="twin"),
        feature(None, None),
        feature([[9.2, 45.1], [9.3, 45.1]], "LineString"),
        feature([None, 45.1]),
        feature([0, 0]),
    )
    scenario, notes = import_text(tmp_path, text, text)
    assert (
        list(gnbs(scenario)) == [user.id for user in scenario.workload.users] == ["twin", "twin-2"]
    )
    for said in ("a position: feature 2", "point: feature 3", "coordinate: feature 4", "feature 5"):
        assert said in notes


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (feature([9.2, 45.1]) | {"id": 7.0}, "7"),
        ([feature([9.2, 45.1], name="a") | {"id": 0}], "a"),
        ({"type": "Point", "coordinates": [9.2, 45.1]}, "gnb1"),
        ({"type": "GeometryCollection", "geometries": [feature([9, 45])["geometry"]]}, "gnb1"),
    ],
)
def test_a_single_feature_or_geometry(tmp_path, data, name):
    assert list(gnbs(import_text(tmp_path, json.dumps(data))[0])) == [name]


@pytest.mark.parametrize(
    ("system", "points", "metres"),
    [
        ("urn:ogc:def:crs:OGC:1.3:CRS84", ([9, 60], [9.01, 60]), 558),
        ("urn:ogc:def:crs:EPSG::3857", ([1001875.4, 8399737.9], [1002988.6, 8399737.9]), 558),
        ("urn:ogc:def:crs:EPSG:6.6:32632", ([500000, 5e6], [500300, 5e6]), 300),
    ],
)
def test_a_named_coordinate_system(tmp_path, system, points, metres):
    scenario, notes = import_text(tmp_path, collection(*map(feature, points), crs=crs(system)))
    assert math.dist(*gnbs(scenario).values()) == pytest.approx(metres, abs=0.5)
    assert system in notes


@pytest.mark.parametrize("members", [{}, {"crs": crs("EPSG:2263")}])
def test_an_unknown_unit_needs_an_option(tmp_path, members):
    text = collection(feature([980000, 2e5]), feature([981000, 2e5]), **members)
    with pytest.raises(InputError, match="--xy m"):
        import_text(tmp_path, text)
    scenario, _ = import_text(tmp_path, text, xy="ft")
    assert math.dist(*gnbs(scenario).values()) == pytest.approx(304.8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "Topology"}', "not GeoJSON: its 'type' is 'Topology'"),
        ('{"type": "FeatureCollection"}', "no list of 'features'"),
        ('{"type": "FeatureCollection",\n"features": [}', "line 2.*not valid JSON"),
        (collection(), "no feature has a position"),
        (collection(7), "feature 1.*not GeoJSON"),
        (collection(feature([[[9, 45]]], "Polygon")), "no feature has a position.*an area"),
        (collection(feature([9.2])), "feature 1.*is not a point"),
        (collection(feature([-37.8, 144.9])), "feature 1.*swapped"),
        ('{"a": ' + "[" * 40 + "]" * 40 + "}", "nested deeper"),
    ],
    ids=range(9),
)
def test_bad_files_are_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        import_text(tmp_path, text)
