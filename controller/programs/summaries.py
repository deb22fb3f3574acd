"""Summarises what a stage's program did with its frames."""

from collections.abc import Sequence

import numpy as np

from controller.results.records import ProgramRecord
from emulation.model.packets import payload_bytes
from emulation.model.programs import ProgramCall
from emulation.simulator.program_costs import mostly_waits, typical_wait_ms
from topologies.scenario.schema import Scenario


def program_record(
    scenario: Scenario,
    service: str,
    stage: int,
    frame_bytes: int,
    calls: Sequence[ProgramCall],
    log: str = "",
) -> ProgramRecord:
    """`frame_bytes` is the mean size of the frames that the service's users send.

    Rates count headers, and a program sees only the payload. So `cycles_per_bit` is for the
    payload together with the share of headers that a sent frame has. With it and `output_ratio`,
    the model gives the stage the mean CPU time that was found.
    """
    chain = scenario.services[service].chain
    cpu_ms = [call.cpu_ns / 1e6 for call in calls]
    received = sum(max(call.input_bytes, 1) for call in calls)
    sent = sum(max(call.output_bytes, 1) for call in calls)
    bits = 8 * received * frame_bytes / max(payload_bytes(frame_bytes, len(chain) + 1), 1)
    p50_ms, p95_ms = map(float, np.percentile(cpu_ms, [50, 95]))
    return ProgramRecord(
        service=service,
        stage=stage,
        name=chain[stage].name,
        frames=len(calls),
        errors=sum(call.failed for call in calls),
        cpu_ms_p50=p50_ms,
        cpu_ms_p95=p95_ms,
        cycles_per_bit=sum(cpu_ms) * 1e6 * scenario.compute.clock_ghz / bits,
        output_ratio=sent / received,
        wait_ms=typical_wait_ms(calls),
        mostly_waits=mostly_waits(calls),
        log=log,
    )


def waiting_notice(record: ProgramRecord) -> str:
    return (
        f"The program of {record.service}, {record.name} mostly waits: about "
        f"{record.wait_ms:.3g} ms a frame, beside {record.cpu_ms_p50:.3g} ms of CPU time. Its "
        "waiting, for sleep, a disk or a GPU, is not counted as service time. "
        "A measured delay holds at most that wait divided by the dilation."
    )
