"""Benchmark: how the time to import a graph grows with its size, in node-link JSON and SNDlib."""

import json
import multiprocessing
import random
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.harness import Row, growth_row, report, workspace
from topologies.importers.graphs.importer import import_topology
from topologies.importers.graphs.options import TopologyOptions

_NODES = (1000, 10_000)
_ROUNDS = 5

_Nodes = list[tuple[str, float, float]]
_Links = list[tuple[str, str]]


def _network(size: int) -> tuple[_Nodes, _Links]:
    """A ring in which each node also has a link to one a little further on."""
    draw = random.Random(1)
    nodes = [(f"N{i}", draw.uniform(5, 15), draw.uniform(45, 55)) for i in range(size)]
    steps = [(i, step) for i in range(size) for step in (1, draw.randint(2, 30))]
    return nodes, [(f"N{i}", f"N{(i + step) % size}") for i, step in steps]


def _node_link(nodes: _Nodes, links: _Links) -> str:
    return json.dumps(
        {
            "nodes": [{"id": name, "pos": [x, y]} for name, x, y in nodes],
            "edges": [{"source": a, "target": b, "capacity": 2500} for a, b in links],
        }
    )


def _sndlib_native(nodes: _Nodes, links: _Links) -> str:
    return "\n".join(
        [
            "?SNDlib native format; type: network; version: 1.0\nNODES (",
            *(f"{name} ( {x} {y} )" for name, x, y in nodes),
            ")\nLINKS (",
            *(f"{a}_{b} ( {a} {b} ) 2500 0 0 0 ( 40 1 )" for a, b in links),
            ")",
        ]
    )


def _sndlib_xml(nodes: _Nodes, links: _Links) -> str:
    node = '<node id="{}"><coordinates><x>{}</x><y>{}</y></coordinates></node>'
    link = (
        "<link><source>{}</source><target>{}</target>"
        "<preInstalledModule><capacity>2500</capacity></preInstalledModule></link>"
    )
    return "\n".join(
        [
            '<network><networkStructure><nodes coordinatesType="geographical">',
            *(node.format(*values) for values in nodes),
            "</nodes><links>",
            *(link.format(*ends) for ends in links),
            "</links></networkStructure></network>",
        ]
    )


def _cpu_s(file: Path) -> float:
    """CPU seconds without Python's imports, which would flatter the ratio."""
    started_s = time.process_time()
    import_topology(file, TopologyOptions())
    return time.process_time() - started_s


def _in_new_process(file: Path) -> float:
    """As the command runs. In one process, only the small graph would fit in memory used before."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_cpu_s, file).result()


def main() -> int:
    rows = []
    formats = {
        "node-link JSON": _node_link,
        "SNDlib native": _sndlib_native,
        "SNDlib XML": _sndlib_xml,
    }
    with workspace() as folder:
        files = [folder / str(size) for size in _NODES]
        for name, text in formats.items():
            for file, size in zip(files, _NODES, strict=True):
                file.write_text(text(*_network(size)))
            rounds = [[_in_new_process(file) for file in files] for _ in range(_ROUNDS)]
            times_s = [median(column) for column in zip(*rounds, strict=True)]
            for size, cpu_s in zip(_NODES, times_s, strict=True):
                rows.append(Row(f"{name}, {size:,} nodes, {2 * size:,} links", f"{cpu_s:.2f} s"))
            rows.append(growth_row(name, *times_s))
    return report(rows)


if __name__ == "__main__":
    sys.exit(main())
