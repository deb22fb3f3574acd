"""Results with made-up interruptions, outages and states of the host."""

from controller.results.records import (
    EmulationRecord,
    HostRecord,
    MigrationRecord,
    OutageRecord,
)
from tests.builders import line_scenario, planned_result, user


def migration(name, measured_ms, expected_ms, trusted):
    return MigrationRecord(
        user=name,
        stage=0,
        source="cloud",
        target="core",
        state_mbit=0 if measured_ms is None else 0.5,
        state_lost=measured_ms is None,
        interruption_ms=measured_ms,
        expected_ms=expected_ms,
        trusted=trusted,
    )


def outage(name, measured_ms, expected_ms, trusted):
    return OutageRecord(
        user=name, outage_ms=measured_ms, lost=3, expected_ms=expected_ms, trusted=trusted
    )


def host(state="quiet", share=0.0, longest_ms=0.0, skipped=0):
    return HostRecord(
        state=state,
        stalled_share=share,
        longest_stall_ms=longest_ms,
        busy_share=0.5,
        skipped_frames=skipped,
    )


def retry(its_host):
    errors = {"median_error": 0.1, "p95_error": 0.6}
    return {"dilation": 7, **errors, "lost": 0, "distrust": "slow", "host": its_host}


def emulated(result, *slots):
    """`result` with trusted slots. Each of `slots` gives further keys of one slot's `emulation`."""
    usual = {"dilation": 10, "cpu_limit": "paced", "trusted": True}
    records = (
        slot.model_copy(update={"emulation": EmulationRecord(**usual | keys)})
        for slot, keys in zip(result.slots, slots, strict=True)
    )
    return result.model_copy(update={"slots": tuple(records)})


def failing_run(*slots, users="abcd"):
    """An emulated run in whose last slot a link fails."""
    event = {"slot": len(slots), "link": ["core", "cloud"], "state": "down"}
    scenario = line_scenario(*map(user, users), slots=len(slots), events=[event])
    return emulated(planned_result(scenario), *slots)
