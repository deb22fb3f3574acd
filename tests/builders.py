"""Small scenarios and plans, and `ctl` as a real process."""

import subprocess
import sys
from itertools import starmap
from pathlib import Path
from typing import Any

from controller.placement.migh.planner import place
from controller.placement.slots import SlotOutcome, SlotPlanner, slot_inputs
from controller.results.recording import record_run, record_slot
from controller.results.records import Result
from topologies.scenario.schema import Scenario

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "tests" / "samples"


def gnb(x_m: float = 0, y_m: float = 0, cores: int = 4) -> dict[str, Any]:
    return {"tier": "edge", "cores": cores, "position_m": [x_m, y_m]}


def link(a: str, b: str, rate_mbps: float = 1500, delay_ms: float = 0.05) -> dict[str, Any]:
    return {"ends": [a, b], "kind": "fronthaul", "rate_mbps": rate_mbps, "delay_ms": delay_ms}


def user(id_: str, service: str = "ima", x_m: float = 300, **more: Any) -> dict[str, Any]:
    return {"id": id_, "service": service, "position_m": [x_m, 0], **more}


def service(
    rate_mbps: float = 5,
    budget_ms: float = 100,
    users_per_core: int = 3,
    cycles: Any = (10,),
    ratios: Any = (),
    **more: Any,
) -> dict[str, Any]:
    """`ratios` are the `output_ratio` of the first stages."""
    chain = [{"name": f"f{n}", "cycles_per_bit": c} for n, c in enumerate(cycles)]
    for stage, ratio in zip(chain, ratios, strict=False):
        stage["output_ratio"] = ratio
    return {
        "rate_mbps": rate_mbps,
        "budget_ms": budget_ms,
        "users_per_core": users_per_core,
        "chain": chain,
        **more,
    }


def line_scenario(
    *users: dict[str, Any], slots: int = 1, cores: tuple[int, int, int] = (4, 16, 48), **more: Any
) -> Scenario:
    """gnb - core - cloud with the paper's links; `more` replaces whole sections."""
    return Scenario.model_validate(
        {
            "nodes": {
                "gnb": gnb(cores=cores[0]),
                "core": {"tier": "core", "cores": cores[1]},
                "cloud": {"tier": "cloud", "cores": cores[2]},
            },
            "links": [link("gnb", "core"), link("core", "cloud", 4000, 5)],
            "workload": {"slots": slots, "users": users},
            **more,
        }
    )


def run_slots(scenario, place, seed):
    return starmap(SlotPlanner(place), slot_inputs(scenario, seed))


def planned(scenario: Scenario, seed: int = 1) -> list[SlotOutcome]:
    return list(run_slots(scenario, place, seed))


def planned_result(scenario: Scenario, seed: int = 1) -> Result:
    return record_run(scenario, "migh", seed, map(record_slot, planned(scenario, seed)), {})


def ctl(*arguments: object, timeout_s: float = 120) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "controller", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=timeout_s)
