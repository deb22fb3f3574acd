"""Keeps the instances of one stage on one node packed, as if their cores were one pool."""

from collections import defaultdict
from collections.abc import Sequence

from controller.placement.allocation.embedding import Request, Vnf
from controller.placement.allocation.first_fit import new_instance
from controller.placement.allocation.state import Ledger

_Pool = tuple[str, int, str]  # service, stage, node
_VACANCIES_TRIED = 3


class Pools:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._most_cores = ledger.network.scenario.compute.max_cores_per_instance
        self._growing: dict[_Pool, Vnf] = {}

    def note(self, chain: Sequence[Vnf]) -> None:
        """Remembers instances that may take another core."""
        for vnf in chain:
            if vnf.cores < self._most_cores:
                self._growing[vnf.service, vnf.stage, vnf.node] = vnf

    def _vacant(self, service: str, stage: int, node: str) -> list[Vnf]:
        find = self._ledger.vacancies.vacant_instances
        return find(service, stage, False, node, _VACANCIES_TRIED) + find(
            service, stage, True, node, _VACANCIES_TRIED
        )

    def has_place(self, request: Request, stage: int, node: str) -> bool:
        find, service = self._ledger.vacancies.vacant_instances, request.service_name
        return bool(find(service, stage, False, node, 1) or find(service, stage, True, node, 1))

    def has_cores(self, request: Request, node: str) -> bool:
        """Whether `node` may hold the user's whole chain."""
        free, stages = self._ledger.vacancies.free_cores[node], len(request.service.chain)
        if free >= stages:
            return True
        return free >= sum(not self.has_place(request, stage, node) for stage in range(stages))

    def chain(self, request: Request, nodes: Sequence[str]) -> tuple[Vnf, ...]:
        """Its own, a vacant, a grown or a new instance. The caller rolls back unused growth."""
        return tuple(self._instance(request, stage, node) for stage, node in enumerate(nodes))

    def _instance(self, request: Request, stage: int, node: str) -> Vnf:
        own = request.home[stage] if request.home else None
        free_cores = self._ledger.vacancies.free_cores[node]
        if (
            own
            and own.node == node
            and _has_room(own, request)
            and (own.users or own.cores <= free_cores)
        ):
            return own
        for vnf in self._vacant(request.service_name, stage, node):
            if _has_room(vnf, request):
                return vnf
        growing = self._growing.get((request.service_name, stage, node))
        if growing and growing.users and self._ledger.resize(growing, growing.cores + 1):
            return growing
        return new_instance(self._ledger, request, stage, node)

    def repack(self) -> bool:
        """Hands users to other instances on their node wherever that frees a core; says if any."""
        ledger, before = self._ledger, self._ledger.mark()
        pools: defaultdict[_Pool, list[Vnf]] = defaultdict(list)
        for vnfs in ledger.on_node.values():
            for vnf in vnfs:
                if not self._free_places(vnf):
                    continue
                while ledger.resize(vnf, vnf.cores - 1):
                    pass
                if self._free_places(vnf):
                    pools[vnf.service, vnf.stage, vnf.node].append(vnf)
        for (service, _, _), pool in pools.items():
            per_core = ledger.network.scenario.services[service].users_per_core
            pool.sort(key=self._free_places)
            free = sum(map(self._free_places, pool))
            while len(pool) > 1 and free >= per_core:
                donor = pool.pop()
                spare = self._free_places(donor)
                free -= per_core if self._shed_core(donor, pool, per_core) else spare
        return ledger.mark() > before

    def _free_places(self, vnf: Vnf) -> int:
        per_core = self._ledger.network.scenario.services[vnf.service].users_per_core
        return vnf.cores * per_core - len(vnf.users)

    def _shed_core(self, donor: Vnf, others: list[Vnf], per_core: int) -> bool:
        ledger, mark = self._ledger, self._ledger.mark()
        leaving = len(donor.users) - (donor.cores - 1) * per_core
        # The youngest have the least state to copy.
        bookings = sorted(donor.users.values(), key=lambda booking: booking.request.age)
        for booking in bookings[: max(leaving, 0)]:
            ledger.release(booking)
            hosts = [
                vnf for vnf in others[-_VACANCIES_TRIED * per_core :] if self._free_places(vnf)
            ]
            chains = (tuple(host if v is donor else v for v in booking.chain) for host in hosts)
            drafts = (ledger.draft(booking.request, booking.cell, chain) for chain in chains)
            if not any(draft and not ledger.admit(draft) for draft in drafts):
                break
        else:
            if not donor.users or ledger.resize(donor, donor.cores - 1):
                others[:] = filter(self._free_places, others)
                return True
        ledger.roll_back(mark)
        return False


def _has_room(vnf: Vnf, request: Request) -> bool:
    service = request.service
    return (
        len(vnf.users) < vnf.cores * service.users_per_core
        and vnf.load_mbps + service.rate_mbps <= vnf.capacity_mbps
    )
