"""Benchmark: every TopoHub topology imports whole, with delays that follow its distances.

It needs `pip install topohub`. The package holds JSON; the GML is written here as TopoHub
publishes it, with `lon` and `lat` also for points on a plane.
"""

import json
import math
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

from benchmarks.harness import Row, report, workspace
from topologies.errors import InputError
from topologies.importers.graphs.importer import import_topology
from topologies.importers.graphs.options import TopologyOptions

_KM_PER_MS = 200


def _gml(topology: dict) -> str:
    lines = ["graph ["]
    for node in topology["nodes"]:
        label, (lon, lat) = node.get("name", node["id"]), node["pos"]
        lines.append(f'node [ id {node["id"]} label "{label}" lon {lon} lat {lat} ]')
    for link in topology["edges"]:
        lines.append("edge [ source {source} target {target} dist {dist} ]".format_map(link))
    return "\n".join([*lines, "]"])


def _mistake(file: Path, topology: dict) -> str | None:
    try:
        scenario, _ = import_topology(file, TopologyOptions())
    except InputError as error:
        return str(error)
    counts = len(scenario.nodes), len(scenario.links)
    if counts != (len(topology["nodes"]), len(topology["edges"])):
        return "{} nodes and {} links".format(*counts)
    # Both keep the nodes in the file's order.
    names = dict(zip((node["id"] for node in topology["nodes"]), scenario.nodes, strict=True))
    delays_ms = {frozenset(link.ends): link.delay_ms for link in scenario.links}
    for link in topology["edges"]:
        delay_ms = delays_ms.get(frozenset((names[link["source"]], names[link["target"]])))
        if delay_ms is None or not math.isclose(delay_ms, link["dist"] / _KM_PER_MS, rel_tol=1e-6):
            return f"{delay_ms} ms for {link['dist']} km"
    return None


def main() -> int:
    package = find_spec("topohub")
    if package is None or package.origin is None:
        raise SystemExit("This benchmark needs the topohub package: pip install topohub")
    data = Path(package.origin).parent / "data"
    tried, right = Counter(), Counter()
    with workspace() as folder:
        gml = folder / "topology.gml"
        for file in sorted(data.rglob("*.json")):
            topology = json.loads(file.read_bytes())
            gml.write_text(_gml(topology), encoding="utf-8")
            for form, path in (("JSON", file), ("GML", gml)):
                group = f"{file.relative_to(data).parts[0]}, {form}"
                tried[group] += 1
                if mistake := _mistake(path, topology):
                    print(f"{file.relative_to(data)}, {form}: {mistake}", file=sys.stderr)
                else:
                    right[group] += 1
    rows = [Row(g, f"{right[g]} of {n}", "all", right[g] == n) for g, n in tried.items()]
    total = f"{right.total()} of {tried.total()}"
    return report([*rows, Row("in all", total, "all", 0 < right.total() == tried.total())])


if __name__ == "__main__":
    sys.exit(main())
