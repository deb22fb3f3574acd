"""Moves a few users with large bursts off a link, so that more users over budget can stay."""

from collections import defaultdict
from collections.abc import Iterator

from controller.placement.allocation.embedding import ChainRequest, Embedding
from controller.placement.split_chains import split_chains
from controller.placement.steady.embedder import Embedder
from controller.placement.steady.handovers import LinkContention

_GNBS_PER_SLOT = 12
_MOVES_TRIED = 8


def offload_links(embedder: Embedder, displaced: list[ChainRequest]) -> list[ChainRequest]:
    """Offloads links for the `displaced` users; returns those who still cannot stay."""
    by_gnb: defaultdict[str, list[ChainRequest]] = defaultdict(list)
    for request in displaced:
        if _is_blocked_by_load(embedder, request):
            by_gnb[request.cells[0].gnb].append(request)
    for group in sorted(by_gnb.values(), key=len, reverse=True)[:_GNBS_PER_SLOT]:
        _offload(embedder, group)
    return [request for request in displaced if request.user not in embedder.state.embeddings]


def _is_blocked_by_load(embedder: Embedder, request: ChainRequest) -> bool:
    candidates = embedder.candidates(request, request.previous_chain)
    return bool(candidates) and candidates[0].fixed_ms < request.service.budget_ms


def _offload(embedder: Embedder, left: list[ChainRequest]) -> None:
    state, moved = embedder.state, 0
    fewest, best = len(left), state.checkpoint()
    while left and moved < fewest and _try_move_one(embedder, left[0]):
        moved += 1
        left = [request for request in left if not embedder.try_keep_nodes(request)]
        # In a tie, offload: a user who leaves for its budget is likely to move again.
        if moved + len(left) <= fewest:
            fewest, best = moved + len(left), state.checkpoint()
    state.roll_back(best)


def _try_move_one(embedder: Embedder, delayed: ChainRequest) -> bool:
    state = embedder.state
    moves = _useful_moves(embedder, embedder.candidates(delayed, delayed.previous_chain)[0])
    # Among equals the youngest goes: it has the least state.
    best = sorted(moves, key=lambda move: (-move[0], move[1].request.age))[:_MOVES_TRIED]
    for _, embedding, nodes in best:
        checkpoint = state.checkpoint()
        state.remove(embedding)
        if embedder.try_embed(embedding.request, nodes):
            return True
        state.roll_back(checkpoint)
    return False


def _useful_moves(
    embedder: Embedder, delayed: Embedding
) -> Iterator[tuple[float, Embedding, tuple[str, ...]]]:
    """Users with larger bursts who could be served nearer to their gNB, with the delay saved."""
    state, contention = embedder.state, LinkContention(delayed)
    for embedding in contention.sharers():
        request = embedding.request
        if max(request.legs.bursts_mbps) > max(delayed.request.legs.bursts_mbps):
            for nodes in _nearer_nodes(embedder, embedding):
                chain = embedder.new_instances(request, nodes)
                candidate = state.candidate(request, embedding.cell, chain)
                if candidate and (saving_ms := contention.saving_ms(embedding, candidate)) > 0:
                    yield saving_ms, embedding, nodes


def _nearer_nodes(embedder: Embedder, embedding: Embedding) -> Iterator[tuple[str, ...]]:
    """The whole chain on a node on the way to its first stage, then splits that keep its nodes."""
    network, request, gnb = embedder.state.network, embedding.request, embedding.cell.gnb
    stages = range(len(embedding.chain))
    for node in network.path(gnb, embedding.chain[0].node) or ():
        if embedder.consolidator.has_cores(request, node, stages):
            yield (node,) * len(stages)
    nodes = dict.fromkeys(vnf.node for vnf in embedding.chain)
    yield from split_chains(network, request.legs, gnb, nodes)
