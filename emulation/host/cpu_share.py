"""The share of a real CPU that stands for one emulated core."""

from emulation.model.spec import Deployment

MAX_SHARE = 1 / 20
_MIN_SHARE = 1 / 20_480
_MIN_QUOTA_SHARE = 1 / 160
_MAX_HOST_LOAD = 0.2
_MAX_CPUS_PER_INSTANCE = 0.5
_PROGRAM_HEADROOM = 3


def busy_cores(deployment: Deployment) -> float:
    """How many emulated cores of stubs compute at once, on average."""
    return sum(
        size * deployment.instance_by_id[stage.instance].core_ms_per_byte / flow.traffic.frame_ms
        for flow in deployment.flows
        for stage, size in zip(
            flow.stages, deployment.leg_bytes(flow, flow.traffic.frame_bytes), strict=False
        )
        if not deployment.instance_by_id[stage.instance].program
    )


def core_share(deployment: Deployment, cpus: float) -> float:
    """Halved until the VNFs' work leaves most of the machine to the packets.

    An instance is one thread. If its cores stood for more than a real CPU, a frame's work would
    outlast its service time at any dilation.
    """
    busy, share = busy_cores(deployment), MAX_SHARE
    widest = max((instance.cores for instance in deployment.instances), default=0)
    while share > _MIN_SHARE and (
        share * busy > _MAX_HOST_LOAD * cpus or share * widest > _MAX_CPUS_PER_INSTANCE
    ):
        share /= 2
    return share


def quota_share(share: float) -> float:
    """The quota of one emulated core.

    A smaller one would be used up by receiving and sending the few frames of one second.
    """
    return max(share, _MIN_QUOTA_SHARE)


def program_share(share: float, dilation: float) -> float:
    """The quota of one emulated core that runs a program, together with its sidecar.

    Pacing holds the program to 1 / dilation of a real CPU. The quota is above that, because it is
    granted by the second, and a long frame must not wait for the next one.
    """
    return quota_share(share) + _PROGRAM_HEADROOM / dilation
