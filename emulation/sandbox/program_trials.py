"""Trial frames: payloads that are handed to a chain's programs in turn, without a network.

They warm a new program up, and show what it costs before any traffic starts.
"""

import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from emulation.model.observations import HEARTBEAT, StageWork
from emulation.model.packets import frame_bytes_for, output_bytes, payload_bytes
from emulation.model.programs import ProgramCall
from emulation.model.spec import Deployment, FlowSpec
from emulation.model.traffic import frames_of
from emulation.sandbox.protocol import TryPrograms
from emulation.sandbox.runtime import Runtime
from emulation.sandbox.worker_process import WorkerLost
from emulation.workers.messages import TryProgram
from emulation.workers.payload import random_bytes

_PAUSE_S = 0.01  # in a deployment too, a program wakes for each frame


def try_programs(runtime: Runtime, request: TryPrograms) -> list[StageWork]:
    """Start the deployment's instances, and try each chain that has a new program.

    A program's first frame is part of its start-up, and is not reported.
    """
    deployment, manager = request.deployment, runtime.vnf_manager
    work: list[StageWork] = []
    runtime.affinity.arrange(len(deployment.instances))
    manager.add(deployment.instances)
    for flow in deployment.flows:
        instances = (deployment.instance_by_id[stage.instance] for stage in flow.stages)
        if any(i.program and i.id not in manager.programs.warm_up_payloads for i in instances):
            runtime.limits.remove_all_quotas()
            for number, payload in enumerate(islice(_payloads(flow), request.frames)):
                work += _through_chain(runtime, deployment, flow, number, payload)
                runtime.notify(HEARTBEAT)
    return work


def _payloads(flow: FlowSpec) -> Iterator[bytes]:
    files = flow.traffic.payload
    for number, (_, size) in enumerate(frames_of(flow.traffic)):
        if files:
            yield Path(files.paths[flow.traffic.file_of(number)]).read_bytes()
        else:
            yield bytes(random_bytes(payload_bytes(size, len(flow.legs))))


def _through_chain(
    runtime: Runtime, deployment: Deployment, flow: FlowSpec, number: int, payload: bytes
) -> Iterator[StageWork]:
    hops, programs = len(flow.legs), runtime.vnf_manager.programs
    for stage, each in enumerate(flow.stages):
        instance = deployment.instance_by_id[each.instance]
        if instance.program:
            if instance.id not in programs.warm_up_payloads:
                _try(runtime, instance.id, TryProgram(payload, starting=True))
                programs.warm_up_payloads[instance.id] = payload
            time.sleep(_PAUSE_S)
            call, payload = _try(runtime, instance.id, TryProgram(payload, starting=False))
            yield StageWork(flow.user, number, stage, call)
        elif instance.output_ratio != 1:
            size = output_bytes(frame_bytes_for(len(payload), hops), instance.output_ratio)
            payload = bytes(random_bytes(payload_bytes(size, hops)))


def _try(runtime: Runtime, instance: str, command: TryProgram) -> tuple[ProgramCall, bytes]:
    worker = runtime.vnf_manager.vnfs[instance].worker
    if not worker:
        raise WorkerLost("A VNF ended while its program was tried.")
    worker.send(command)
    call, output = runtime.vnf_manager.programs.wait(worker)
    return call, output
