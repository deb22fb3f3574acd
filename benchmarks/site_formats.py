"""Benchmark: how the time to import sites and users grows with their number, in each format."""

import json
import random
import sys
import time
from pathlib import Path

from benchmarks.harness import Row, growth_row, report, workspace
from topologies.importers.sites.importer import import_sites
from topologies.importers.sites.options import SiteOptions

_ROWS = (2000, 20_000)
_SITES_FOR_USERS = 100
_REPEATS = 3
_Places = list[tuple[float, float]]


def _places(count: int) -> _Places:
    draw = random.Random(count).uniform
    return [(round(draw(9, 9.2), 6), round(draw(45, 45.15), 6)) for _ in range(count)]


def _geojson(places: _Places) -> str:
    features = [
        {
            "type": "Feature",
            "properties": {"name": f"n{number}", "cores": 8},
            "geometry": {"type": "Point", "coordinates": place},
        }
        for number, place in enumerate(places)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def _wkt(places: _Places) -> str:
    rows = (f"n{number},8,POINT ({lon} {lat})\n" for number, (lon, lat) in enumerate(places))
    return "name,cores,WKT\n" + "".join(rows)


def _import_s(sites: Path, users: Path | None, times: int) -> float:
    """The mean CPU seconds of an import."""
    started_s = time.process_time()
    for _ in range(times):
        import_sites(sites, SiteOptions(users=users))
    return (time.process_time() - started_s) / times


def main() -> int:
    rows = []
    with workspace() as folder:
        few = folder / "few"
        few.write_text(_geojson(_places(_SITES_FOR_USERS)))
        _import_s(few, few, 1)  # loads the modules, which would flatter the ratio
        for name, text, as_users in (
            ("GeoJSON sites", _geojson, False),
            ("GeoJSON users", _geojson, True),
            ("WKT sites", _wkt, False),
        ):
            times_s = dict.fromkeys(_ROWS, 0.0)
            # The sizes take turns and run about equally long, so a busy host slows both alike.
            for count in _ROWS * _REPEATS:
                path = folder / "many"
                path.write_text(text(_places(count)))
                files = (few, path) if as_users else (path, None)
                times_s[count] += _import_s(*files, _ROWS[1] // count) / _REPEATS
            rows += [Row(f"{name}, {n:,} rows", f"{s:.2f} s") for n, s in times_s.items()]
            rows.append(growth_row(name, *times_s.values()))
    return report(rows)


if __name__ == "__main__":
    sys.exit(main())
