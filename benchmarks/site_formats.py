"""Benchmark: how the time to import sites and users grows with their number, in each format."""

import json
import multiprocessing
import random
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.harness import Row, report, workspace
from topologies.importers.sites.importer import import_sites
from topologies.importers.sites.options import SiteOptions

_ROWS = (4000, 40_000)
_SITES_FOR_USERS = 100
_REPEATS = 3
_MAX_RATIO = 12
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


def _import_s(sites: Path, users: Path | None) -> float:
    """The least CPU time of a few imports. The first one also pays for loading modules."""
    times_s = []
    for _ in range(_REPEATS):
        started_s = time.process_time()
        import_sites(sites, SiteOptions(users=users))
        times_s.append(time.process_time() - started_s)
    return min(times_s)


def main() -> int:
    rows, fresh = [], multiprocessing.get_context("spawn")
    with workspace() as folder:
        few, many = folder / "few", folder / "many"
        few.write_text(_geojson(_places(_SITES_FOR_USERS)))
        for name, text, files in (
            ("GeoJSON sites", _geojson, (many, None)),
            ("GeoJSON users", _geojson, (few, many)),
            ("WKT sites", _wkt, (many, None)),
        ):
            times_s = []
            for count in _ROWS:
                many.write_text(text(_places(count)))
                with ProcessPoolExecutor(1, fresh) as process:
                    times_s.append(process.submit(_import_s, *files).result())
                rows.append(Row(f"{name}, {count:,} rows", f"{times_s[-1]:.2f} s"))
            ratio, target = times_s[1] / times_s[0], f"at most {_MAX_RATIO}"
            rows.append(Row(f"{name}, ratio of times", f"{ratio:.1f}", target, ratio <= _MAX_RATIO))
    return report(rows)


if __name__ == "__main__":
    sys.exit(main())
