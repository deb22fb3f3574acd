"""Greedy choice of a server for each user who has none, in order of regret.

Scarce cores are reserved for the services that need them most.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

from controller.placement.allocation.embedding import ChainRequest
from controller.placement.steady.embedder import Embedder
from controller.placement.steady.server_ranking import ScoredServer, ServerRanking

# A new user reserves cores for one similar user in each of this many coming slots.
_RESERVED_SLOTS = 3
# How much of a new core's idle part is charged to the user who opens it.
_IDLE_CHARGE = 0.5
_SERVERS_WITH_REPAIR = 3
_MAX_USERS_IMPROVED = 300


class ServerSelector:
    """Embeds users on their best-ranked servers, and keeps the reservations of cores."""

    def __init__(self, embedder: Embedder, ranking: ServerRanking) -> None:
        self._embedder = embedder
        self._ranking = ranking
        self._free_cores = embedder.state.residual.free_cores
        self._reserved: defaultdict[str, defaultdict[str, float]]
        self._reserved = defaultdict(lambda: defaultdict(float))
        self._dead_ends: set[tuple[str, tuple[str, ...]]] = set()

    def by_regret(self, requests: Sequence[ChainRequest]) -> list[ChainRequest]:
        """Highest regret first: the loss, for each core, if a user gets its second-best server."""

        def regret(request: ChainRequest) -> float:
            options = self._ranking.options(request)
            if len(options) < 2:
                return 0.0
            return (options[1].score - options[0].score) / self._ranking.cores[request.service_name]

        return sorted(requests, key=regret, reverse=True)

    def try_embed(self, request: ChainRequest) -> bool:
        """Embeds the user on the best server that works now, however little headroom it has."""
        embedder, name = self._embedder, request.service_name
        kind = name, tuple([cell.gnb for cell in request.cells])
        if kind in self._dead_ends or not any(map(embedder.handovers.try_free_prbs, request.cells)):
            return False
        options = self._ranking.options(request)
        options = [
            option for option in options if embedder.consolidator.has_cores(request, option.node)
        ]
        options.sort(key=lambda option: self._sort_key(request, option))
        for number, (_, node) in enumerate(options):
            nodes = (node,) * len(request.service.chain)
            may_repair = number < _SERVERS_WITH_REPAIR and embedder.can_repair
            if embedder.try_embed(request, nodes) or (
                may_repair and embedder.try_embed_with_repair(request, nodes)
            ):
                if self._ranking.forecast.is_growing and not request.previous_chain:
                    self._reserved[node][name] += _RESERVED_SLOTS * self._ranking.cores[name]
                return True
        self._dead_ends.add(kind)
        return False

    def improve(self, new_users: Sequence[ChainRequest]) -> None:
        """Takes new users to a better server that has room by now. For them that is no move."""
        embedder, state = self._embedder, self._embedder.state
        for request in new_users[:_MAX_USERS_IMPROVED]:
            embedding, options = state.embeddings.get(request.user), self._ranking.options(request)
            if embedding is None or not options or embedding.chain[0].node == options[0].node:
                continue
            checkpoint = state.checkpoint()
            state.remove(embedding)
            ranks = {option.node: self._sort_key(request, option) for option in options}
            present = ranks.get(embedding.chain[0].node, (True, math.inf))
            better = sorted((rank, node) for node, rank in ranks.items() if rank < present)
            stages = len(embedding.chain)
            if not any(embedder.try_embed(request, [node] * stages) for _, node in better):
                state.roll_back(checkpoint)

    def _sort_key(self, request: ChainRequest, option: ScoredServer) -> tuple[bool, float]:
        """Lowest score first, but servers whose cores are reserved for other services last."""
        name, node = request.service_name, option.node
        # The stages of a chain fill up together, so only the first is checked.
        can_share = self._embedder.consolidator.has_shareable(request, 0, node)
        opening = 0 if can_share else len(request.service.chain)
        takes_reserved = False
        if opening and (reserved := self._reserved.get(node)):
            for_others = sum(cores for other, cores in reserved.items() if other != name)
            takes_reserved = self._free_cores[node] - opening < for_others
        idle = (opening - self._ranking.cores[name]) * self._ranking.servers.price[node]
        return takes_reserved, option.score + _IDLE_CHARGE * idle
