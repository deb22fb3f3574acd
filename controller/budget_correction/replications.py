"""Bounds each user's delay on fresh traffic, by independent replications of the simulation.

A replication gives each user the delay that the wanted share of its frames keeps. One has aligned
phases, one has them aligned in the reverse order, and the others have random phases. A user's
bound is at least the highest of these. For random traffic it is also at least a prediction bound
from the random ones.

No replication uses the random stream of `ctl simulate` or `ctl deploy`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from random import Random

import numpy as np

from controller.placement.plan import Plan
from controller.placement.slots import SlotOutcome
from controller.simulation.limits import backlog_as_input_error, check_traffic
from controller.simulation.specs import deployment_spec
from emulation.model.spec import Deployment, FlowSpec
from emulation.simulator.queue_loads import unstable_queues
from emulation.simulator.steady_state import flight_periods, replay

_DEVIATIONS = 4
_MIN_SCALE = 0.6  # above a half, because the deviation is itself an estimate
_MAX_SCALE = 1.5  # with clusters, the quantile has a long upper tail
_SLOW_SHARE = 0.05
_MARGIN = 1.03  # measured frames are a little later than simulated ones
_LATE_FRAMES = 2.5  # that a replication is long enough to hold
_MIN_FRAMES = 100
_WARM_UP_SHARE = 0.2
_RANDOM_REPLICATIONS = 8
# Periodic traffic needs only a few frames, so there is time for more draws of its phases.
_PERIODIC_USER_DRAWS, _MIN_PERIODIC_DRAWS, _MAX_PERIODIC_DRAWS = 1000, 2, 64


@dataclass(frozen=True, slots=True)
class DelayBound:
    """What the replications say of one user. All are infinite behind a queue without end."""

    simulated_ms: float
    """The highest of any replication."""
    bound_ms: float
    """What is expected to hold on fresh traffic."""
    fixed_ms: float
    """The part of every delay that is air and propagation."""


def delay_bounds(outcome: SlotOutcome, seed: int, on_time: float) -> dict[str, DelayBound]:
    """By served user. With an overloaded queue, only for the users whose frames pass it."""
    spec = deployment_spec(outcome, Plan(), seed, aligned=True)
    links = spec.topology.directed_links()
    fixed_ms = [2 * f.air_ms + sum(links[hop].delay_ms for hop in _hops(f)) for f in spec.flows]
    if unstable := unstable_queues(spec).keys():
        return {
            flow.user: DelayBound(math.inf, math.inf, fixed)
            for flow, fixed in zip(spec.flows, fixed_ms, strict=True)
            if not unstable.isdisjoint([*_hops(flow), *(stage.instance for stage in flow.stages)])
        }
    if not spec.flows:
        return {}
    with backlog_as_input_error(outcome, spec):
        aligned_ms, random_ms = _replicate(outcome, spec, f"planning/{seed}", on_time)
    rank = -1 if spec.is_periodic else math.ceil(on_time * random_ms.shape[2] - 1e-6) - 1
    simulated_ms = np.concatenate([aligned_ms[:, :, rank], random_ms[:, :, rank]]).max(axis=0)
    if spec.is_periodic:
        # The formula is the delay when all bursts collide everywhere, so no margin goes beyond it.
        formulas_ms = [outcome.evaluation.users[flow.user].model_ms for flow in spec.flows]
        bounds_ms = np.minimum(_worst_of_peers(outcome, spec, simulated_ms) * _MARGIN, formulas_ms)
    else:
        services = [outcome.demand.user_by_id[flow.user].service for flow in spec.flows]
        typical_ms = random_ms[:, :, rank].mean(axis=0)
        predicted_ms = _predicted_quantiles_ms(random_ms, rank, services)
        bounds_ms = np.maximum(predicted_ms, typical_ms * _MARGIN)
    bounds_ms = np.maximum(bounds_ms, simulated_ms)
    figures = zip(simulated_ms.tolist(), bounds_ms.tolist(), fixed_ms, strict=True)
    return {flow.user: DelayBound(*each) for flow, each in zip(spec.flows, figures, strict=True)}


def _hops(flow: FlowSpec) -> Iterator[tuple[str, str]]:
    return (hop for leg in flow.legs for hop in pairwise(leg))


def _replicate(
    outcome: SlotOutcome, spec: Deployment, stream: str, on_time: float
) -> tuple[np.ndarray, np.ndarray]:
    """The delays of the aligned and the random replications, by replication, user and rank."""
    if spec.is_periodic:
        check_traffic(outcome, spec, 3)
        counted = range(flight_periods(spec) + 2)
        draws = _PERIODIC_USER_DRAWS // len(spec.flows)
        draws = min(max(draws, _MIN_PERIODIC_DRAWS), _MAX_PERIODIC_DRAWS)
    else:
        frames = max(math.ceil(_LATE_FRAMES / (1 - on_time) - 1e-6), _MIN_FRAMES)
        check_traffic(outcome, spec, frames)
        warm_up = max(round(_WARM_UP_SHARE * frames), flight_periods(spec))
        counted, draws = range(warm_up, warm_up + frames), _RANDOM_REPLICATIONS
    tail_ms = flight_periods(spec) * spec.period_ms

    def sorted_delays_ms(number: int, phases: list[float]) -> np.ndarray:
        seeds = (f"{stream}/{outcome.demand.slot}/{number}/{flow.user}" for flow in spec.flows)
        flows = (
            replace(flow, traffic=replace(flow.traffic, phase=phase, seed=seed))
            for flow, phase, seed in zip(spec.flows, phases, seeds, strict=True)
        )
        drawn, wanted = replace(spec, flows=tuple(flows)), {f.user: counted for f in spec.flows}
        delays_ms = replay(drawn, wanted, tail_ms=tail_ms)
        return np.sort(np.array(list(delays_ms.values())), axis=1)

    random = Random(f"{stream}/{outcome.demand.slot}")
    orders = [[0.0] * len(spec.flows), _reversed_phases(spec)]
    if all(flow.traffic.pattern == "poisson" for flow in spec.flows):  # it has no phase
        orders = []
    orders += [[random.random() for _ in spec.flows] for _ in range(draws)]
    rows = np.array([sorted_delays_ms(*each) for each in enumerate(orders)])
    return rows[:-draws], rows[-draws:]


def _reversed_phases(spec: Deployment) -> list[float]:
    """Phases near 0 with which the users who are first at their gNB when aligned come last."""
    last_ms, count = max(flow.air_ms for flow in spec.flows), len(spec.flows)
    return [
        0.0
        if f.traffic.trace
        else (2 * (last_ms - f.air_ms) + (count - n) * 1e-9) / f.traffic.frame_ms
        for n, f in enumerate(spec.flows)
    ]


def _worst_of_peers(outcome: SlotOutcome, spec: Deployment, delays_ms: np.ndarray) -> np.ndarray:
    """Users with the same service and route could swap phases, and with them their delays."""
    users = outcome.demand.user_by_id
    peers: defaultdict[object, list[int]] = defaultdict(list)
    for index, flow in enumerate(spec.flows):
        peers[users[flow.user].service, flow.legs].append(index)
    worst_ms = delays_ms.copy()
    for indices in peers.values():
        worst_ms[indices] = delays_ms[indices].max()
    return worst_ms


# A prediction bound for a quantile of a user's delays, from independent replications. A fresh run
# is four times as long as a replication. If slow frames come one by one, its quantile varies half
# as much. If they come in clusters, as behind a full link, it varies as much. The index of
# dispersion of their number in a replication tells the two apart: it is 1 for single frames.


def _predicted_quantiles_ms(delays_ms: np.ndarray, rank: int, services: list[str]) -> np.ndarray:
    """`delays_ms` is by replication, user and sorted frame. The quantile is the frame at `rank`."""
    quantiles_ms = delays_ms[:, :, rank]
    deviations_ms = quantiles_ms.std(axis=0, ddof=1)
    slow_ms = np.quantile(delays_ms, 1 - _SLOW_SHARE, axis=(0, 2))
    slow = (delays_ms > slow_ms[:, np.newaxis]).sum(axis=2)
    dispersions = slow.var(axis=0, ddof=1) / np.maximum(slow.mean(axis=0), 1e-9)
    scales = np.clip(np.sqrt(dispersions) / 2, _MIN_SCALE, _MAX_SCALE)
    spreads_ms = scales * deviations_ms
    # Among many users, some estimates are high or low by chance. Those without clusters are alike.
    for service in set(services):
        alike = (np.array(services) == service) & (scales < 1)
        if alike.any():
            spreads_ms[alike] = (spreads_ms[alike] + np.median(spreads_ms[alike])) / 2
    bounds_ms: np.ndarray = quantiles_ms.mean(axis=0) + _DEVIATIONS * spreads_ms
    return bounds_ms
