"""Puts the frames of each service's trace into the scenario. They then replace the file."""

from pathlib import Path

from topologies.notices import notice
from topologies.scenario.frame_traces.reader import read_frame_trace
from topologies.scenario.schema import Scenario
from topologies.scenario.services import Service
from topologies.scenario.traffic import FrameTrace

_TOLERANCE = 0.05


def with_frame_traces(scenario: Scenario, folder: Path) -> Scenario:
    """`scenario` with the frames of the traces that it names, which are relative to `folder`."""
    if all(service.traffic.pattern != "trace" for service in scenario.services.values()):
        return scenario
    services = {
        name: _with_frames(name, service, scenario.frame_ms_of(name), folder)
        for name, service in scenario.services.items()
    }
    return scenario.model_copy(update={"services": services})


def _with_frames(name: str, service: Service, frame_ms: float, folder: Path) -> Service:
    traffic = service.traffic
    frames, file = traffic.frames, traffic.file
    if file is not None:
        if frames is None:
            frames = read_frame_trace(folder / file, frame_ms)
        else:
            notice(f"{file}: not read; the frames are those of services.{name}.traffic.frames.")
        # Results are published, so they should not name this machine's folders.
        traffic = traffic.model_copy(update={"file": Path(file).name, "frames": frames})
    if frames is not None:
        _note_differences(name, service, frame_ms, frames)
    return service.model_copy(update={"traffic": traffic})


def _note_differences(name: str, service: Service, frame_ms: float, frames: FrameTrace) -> None:
    """Says where the planner, which reads no trace, assumes other traffic than the trace's."""
    if not service.traffic.scale_to_rate and _differs(frames.rate_mbps, service.rate_mbps):
        notice(
            f"services.{name}: its trace sends {frames.rate_mbps:.4g} Mbit/s, but plans reserve "
            f"its rate_mbps of {service.rate_mbps:g}. Set rate_mbps: {frames.rate_mbps:.4g}, or "
            "add scale_to_rate: true to its traffic."
        )
    interval_ms = frames.loop_ms / len(set(frames.times_ms))
    if _differs(interval_ms, frame_ms):
        notice(
            f"services.{name}: its trace sends every {interval_ms:.4g} ms on average, but the "
            f"delay formula uses its frame_ms of {frame_ms:g}. Set frame_ms: {interval_ms:.4g} "
            "in the service."
        )


def _differs(actual: float, stated: float) -> bool:
    return abs(actual - stated) > _TOLERANCE * stated
