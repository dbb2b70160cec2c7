"""Volume-conserving smoothing of the distributed, periodic mesh.

Moves are coloured from atom IDs and made one colour at a time, so the number of ranks does not change the result.
Both owners of an edge that crosses between ranks make its move, with the same arithmetic.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._kernels.colouring import colour_round
from .._kernels.smoothing import relax
from ..core.arrays import Bools, Floats, Ints, positive_number, scrambled, whole_number
from ..core.errors import InputError
from ..core.post import Mirror, Post
from .network import Network, local_numbers

_ROUNDS_BETWEEN_CHECKS = 8


def checked_smoothing(sweeps: int, omega: float, method: str) -> tuple[int, float]:
    if method not in ("edge", "node"):
        raise InputError(f"method must be 'edge' or 'node', not {method!r}")
    if positive_number(omega, "omega") > 1:
        raise InputError(f"omega must be at most 1, not {omega!r}")
    return whole_number(sweeps, "sweeps"), float(omega)


def smooth_network(network: Network, positions: Floats, sweeps: int, omega: float, method: str) -> Floats:
    """New positions for the network's nodes."""
    sweeps, omega = checked_smoothing(sweeps, omega, method)
    if sweeps == 0 or not network.communicator.max(network.owned):
        return positions
    patch = _Patch(network, network.ring_vectors(positions))
    moves, priority = _list_moves(network, method)
    colour = _colour(network, patch, moves, priority)
    colours = np.unique(np.concatenate(network.communicator.allgather(np.unique(colour))))
    order = np.argsort(colour, kind="stable")
    batches = np.split(moves[order], np.searchsorted(colour[order], colours[1:]))

    moved = np.zeros((patch.count, 3))
    for _ in range(sweeps):
        for batch in batches:
            relax(patch.ring_start, patch.ring_node, patch.ring_vector, batch, omega, moved)
            patch.refresh(moved)
    return positions + moved[: len(positions)]


class _Patch:
    """The network, with rings for its copied nodes too, and copies of the nodes in those rings."""

    def __init__(self, network: Network, ring_vector: Floats) -> None:
        communicator, mirror = network.communicator, network.mirror
        self.owned = network.owned
        sizes = np.diff(network.ring_start)
        wanted_sizes, copy_sizes = sizes[mirror.wanted], mirror.fetch(sizes)
        entries = np.repeat(network.ring_start[mirror.wanted] - np.cumsum(wanted_sizes) + wanted_sizes, wanted_sizes)
        entries += np.arange(len(entries))
        post = Post(communicator, np.repeat(mirror.post.sources(), wanted_sizes))

        ranks = np.concatenate([np.full(self.owned, communicator.rank), network.copy_rank])
        indices = np.concatenate([np.arange(self.owned), network.copy_node])
        far_ranks, far_indices = (post.send(names[network.ring_node[entries]]) for names in (ranks, indices))
        numbers, copy_rank, copy_node = local_numbers(
            communicator.rank, self.owned, np.concatenate([ranks, far_ranks]), np.concatenate([indices, far_indices])
        )
        # Renumber so that the network's own copies keep their places.
        self.count = self.owned + len(copy_rank)
        order = np.concatenate([numbers[: len(ranks)], np.setdiff1d(np.arange(self.count), numbers[: len(ranks)])])
        copies = order[self.owned :] - self.owned
        self._mirror = Mirror(communicator, copy_rank[copies], copy_node[copies])
        self.ring_start = np.concatenate([[0], np.cumsum(np.concatenate([sizes, copy_sizes]))]).astype(np.int32)
        self.ring_node = np.concatenate([network.ring_node, np.argsort(order)[numbers[len(ranks) :]]]).astype(np.int32)
        self.ring_vector = np.concatenate([ring_vector, post.send(ring_vector[entries])])

    def refresh(self, values: NDArray[np.generic]) -> None:
        """Overwrite the copies with their owners' values."""
        if self.count > self.owned:
            values[self.owned :] = self._mirror.fetch(values)


def _movable(network: Network) -> Bools:
    """Not the rim of a sheet, which would shrink away at no volume, nor a node that is its own periodic neighbour."""
    second = network.following[network.following]
    rim = (network.ids[network.ring_node] == network.ids[network.ring_node[second]]) & np.all(
        network.ring_shift == network.ring_shift[second], axis=1
    )
    movable = np.ones(network.owned, bool)
    movable[network.ring_owner[rim | (network.ring_node == network.ring_owner)]] = False
    return network.mirror.extend(movable)


def _list_moves(network: Network, method: str) -> tuple[Ints, NDArray[np.uint64]]:
    """The edges with an owned end, and the owned nodes that have no edge to relax, with their priorities."""
    keys, movable = scrambled(network.keys), _movable(network)
    a, b = network.ring_owner, network.ring_node
    edges = movable[a] & movable[b] & (method == "edge")
    alone = movable[: network.owned].copy()
    alone[a[edges]] = False

    edges &= (keys[a] < keys[b]) | (b >= network.owned)
    moves = np.vstack([np.column_stack([a[edges], b[edges]]), np.argwhere(alone)[:, [0, 0]]]).astype(np.int32)
    backwards = keys[moves[:, 0]] > keys[moves[:, 1]]
    moves[backwards] = moves[backwards, ::-1]
    # Two nodes can be joined twice, through a pinch or through a thin cell.
    priority, first = np.unique(
        scrambled(scrambled(keys[moves[:, 0]]) + keys[moves[:, 1]]) | np.uint64(1), return_index=True
    )
    first, priority = np.sort(first), priority[np.argsort(first)]
    return moves[first], priority


def _colour(network: Network, patch: _Patch, moves: Ints, priority: NDArray[np.uint64]) -> Ints:
    colour, waiting = np.zeros(len(moves), np.int32), np.arange(len(moves), dtype=np.int32)
    state = np.zeros((patch.count, 2), np.uint64)
    round_number = 0
    while round_number % _ROUNDS_BETWEEN_CHECKS or network.communicator.max(len(waiting)):
        left = colour_round(patch.ring_start, patch.ring_node, moves, priority, waiting, colour, state, round_number)
        patch.refresh(state)
        waiting, round_number = waiting[:left], round_number + 1
    return colour
