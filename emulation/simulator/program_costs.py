"""What the users' programs were seen to cost, in the forms that the simulator takes.

Recorded frames give the self-check its service times and sizes. Their means stand in for the
declared values wherever a run has to be sized beforehand: its dilation, warm-up and timeouts.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean, median

from emulation.model.observations import StageWork
from emulation.model.packets import frame_bytes_for
from emulation.model.programs import ProgramCall
from emulation.model.spec import Deployment, InstanceSpec, Recorded, RecordedWork

_MIN_WAIT_MS = 2.0  # handing a frame over takes real time too


def typical_wait_ms(calls: Sequence[ProgramCall]) -> float:
    """The 10th percentile, since other frames may also have waited for a CPU."""
    return sorted(call.waited_ns for call in calls)[len(calls) // 10] / 1e6


def mostly_waits(calls: Sequence[ProgramCall]) -> bool:
    return typical_wait_ms(calls) > max(median(c.cpu_ns for c in calls) / 1e6, _MIN_WAIT_MS)


def recorded(
    deployments: Iterable[Deployment], work: Iterable[StageWork], dilation: float
) -> Recorded:
    """`deployments` hold the users who sent those frames.

    Waiting is not dilated, so 1 / `dilation` of it shows in model time. The self-check allows for
    that only with a program that waits on an idle host too.
    """
    chains = {
        flow.user: [each.instance_by_id[stage.instance] for stage in flow.stages]
        for each in deployments
        for flow in each.flows
    }
    frames: defaultdict[tuple[str, int], dict[int, RecordedWork]] = defaultdict(dict)
    for user, frame, stage, call in work:
        size = frame_bytes_for(call.output_bytes, len(chains[user]) + 1)
        min_ms = call.wall_ns / 1e6 / dilation if chains[user][stage].waits else 0.0
        frames[user, frame][stage] = RecordedWork(call.cpu_ns / 1e6, min_ms, size)
    return dict(frames)


class ObservedCosts:
    """The latest mean cost of each stage's program."""

    def __init__(self) -> None:
        self._costs: dict[str, tuple[float, float, float]] = {}
        self._waiting: set[str] = set()

    def learn(self, deployment: Deployment, work: Iterable[StageWork], idle: bool = False) -> None:
        """`idle` says that nothing else ran meanwhile."""
        flows = {flow.user: flow for flow in deployment.flows}
        by_stage: defaultdict[str, list[tuple[ProgramCall, int]]] = defaultdict(list)
        for user, _, stage, call in work:
            program = deployment.instance_by_id[flows[user].stages[stage].instance].program
            assert program
            by_stage[program.stage].append((call, len(flows[user].legs)))
        for name, served in by_stage.items():
            calls, hops = [call for call, _ in served], served[0][1]
            mean_bytes = fmean(frame_bytes_for(call.input_bytes, hops) for call in calls)
            self._costs[name] = (
                fmean(call.cpu_ns for call in calls) / 1e6 / mean_bytes,
                fmean(frame_bytes_for(call.output_bytes, hops) for call in calls) / mean_bytes,
                median(call.waited_ns for call in calls) / 1e6,
            )
            if idle and mostly_waits(calls):
                self._waiting.add(name)

    def applied_to(self, deployment: Deployment) -> Deployment:
        return replace(deployment, instances=tuple(map(self._instance, deployment.instances)))

    def _instance(self, instance: InstanceSpec) -> InstanceSpec:
        if not instance.program or instance.program.stage not in self._costs:
            return instance
        ms_per_byte, ratio, wait_ms = self._costs[instance.program.stage]
        waits = instance.program.stage in self._waiting
        return replace(
            instance, core_ms_per_byte=ms_per_byte, output_ratio=ratio, wait_ms=wait_ms, waits=waits
        )
