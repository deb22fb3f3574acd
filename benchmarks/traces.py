"""Benchmark: how the time and memory to load a trace grow with its size."""

import logging
import multiprocessing
import sys
import time
import timeit
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.harness import Row, growth_row, report, workspace
from topologies.notices import LOGGER
from topologies.scenario.loader import load_scenario

_VEHICLES = 50
_STAY_S = 200
_SECONDS = (200, 2000)
_REPEATS = 3
_NETWORK = "nodes: {gnb: {tier: edge, cores: 4, position_m: [500, 500]}}\n"


def _vehicles(second: int) -> Iterator[tuple[str, str, str]]:
    for lane in range(_VEHICLES):
        number, driven_s = divmod(second + lane * _STAY_S // _VEHICLES, _STAY_S)
        yield f"car{lane}.{number}", f"{driven_s * 4.9:.2f}", f"{lane * 20.1:.2f}"


def _xml(seconds: int) -> Iterator[str]:
    yield "<fcd-export>\n"
    for second in range(seconds):
        yield f'<timestep time="{second}.00">\n'
        for name, x, y in _vehicles(second):
            yield f'<vehicle id="{name}" x="{x}" y="{y}" angle="90.00" type="car" speed="4.90"/>\n'
        yield "</timestep>\n"
    yield "</fcd-export>\n"


def _csv(seconds: int) -> Iterator[str]:
    yield "time,id,x,y\n"
    for second in range(seconds):
        yield from (f"{second},{','.join(vehicle)}\n" for vehicle in _vehicles(second))


def _headerless(seconds: int) -> Iterator[str]:
    for second in range(seconds):
        for lane in range(_VEHICLES):
            yield f"{lane},{_date(second)},{','.join(_degrees(second, lane))}\n"


def _newest_first(seconds: int) -> Iterator[str]:
    yield "time id x y\n"
    for second in reversed(range(seconds)):
        yield from (f"{second} {' '.join(vehicle)}\n" for vehicle in _vehicles(second))


def _sessions(seconds: int) -> Iterator[str]:
    yield "start,end,id,position\n"
    for second in range(seconds):
        for name, x, y in _vehicles(second):
            yield f"{second},{second + 0.5},{name},POINT({x} {y})\n"


def _ns2(seconds: int) -> Iterator[str]:
    for lane in range(_VEHICLES):
        yield f"$node_({lane}) set X_ 0.0\n$node_({lane}) set Y_ {lane * 20.1:.2f}\n"
    for second in range(seconds):
        for lane, (_, x, y) in enumerate(_vehicles(second)):
            yield f'$ns_ at {second}.0 "$node_({lane}) setdest {x} {y} 4.90"\n'


def _bonnmotion(seconds: int) -> Iterator[str]:
    for lane in range(_VEHICLES):
        yield from (f"{s}.0 {s % _STAY_S * 4.9:.2f} {lane * 20.1:.2f} " for s in range(seconds))
        yield "\n"


def _gpx(seconds: int) -> Iterator[str]:
    yield '<gpx version="1.1">\n'
    for lane in range(_VEHICLES):
        yield "<trk><trkseg>\n"
        for second in range(seconds):
            lon, lat = _degrees(second, lane)
            yield f'<trkpt lat="{lat}" lon="{lon}"><time>{_date(second)}Z</time></trkpt>\n'
        yield "</trkseg></trk>\n"
    yield "</gpx>\n"


def _date(second: int) -> str:
    return f"2024-03-31T{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}"


def _degrees(second: int, lane: int) -> tuple[str, str]:
    return f"{9 + second % _STAY_S / 20_000:.5f}", f"{45 + lane / 5000:.5f}"


_FORMATS = {
    "XML": _xml,
    "CSV": _csv,
    "no header": _headerless,
    "newest first": _newest_first,
    "sessions": _sessions,
    "ns-2": _ns2,
    "BonnMotion": _bonnmotion,
    "GPX": _gpx,
}


def _load(scenario: Path) -> tuple[float, float]:
    """The least CPU seconds without imports, which would flatter the ratio, and the peak MB."""
    LOGGER.setLevel(logging.ERROR)
    timer = timeit.Timer(
        lambda: load_scenario(scenario), "import gc; gc.enable()", time.process_time
    )
    cpu_s = min(timer.repeat(_REPEATS, number=1))
    peak_kb = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return cpu_s, int(peak_kb) * 1024 / 1e6


def main() -> int:
    rows, fresh = [], multiprocessing.get_context("spawn")
    with workspace() as folder:
        trace, scenario = folder / "trace", folder / "scenario.yaml"
        scenario.write_text(_NETWORK + "workload: {trace: trace}\n")
        for name, lines in _FORMATS.items():
            times_s = []
            for seconds in _SECONDS:
                with trace.open("w") as stream:
                    stream.writelines(lines(seconds))
                with ProcessPoolExecutor(1, fresh) as process:
                    cpu_s, peak_mb = process.submit(_load, scenario).result()
                times_s.append(cpu_s)
                size = f"{seconds * _VEHICLES:,} samples, {trace.stat().st_size / 1e6:.1f} MB"
                rows.append(Row(f"{name}, {size}", f"{cpu_s:.2f} s, peak {peak_mb:.0f} MB"))
            rows.append(growth_row(name, *times_s))
    return report(rows)


if __name__ == "__main__":
    sys.exit(main())
