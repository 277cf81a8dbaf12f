"""The depth-first stack of a search that places one row at each step.

A node is its number of moves followed by the moves. A waiting move always extends the current
path, cut to the move's depth.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrpop.arrays import Floats, Ints
from mrpop.runtime.compiled import inlined


class Trail(NamedTuple):
    path: Ints
    depths: Ints
    moves: Ints
    bounds: Floats


def allocate_trail(rows: int, capacity: int) -> Trail:
    depths, moves = np.empty((2, capacity), np.int64)
    return Trail(np.zeros(rows, np.int64), depths, moves, np.empty(capacity))


def waiting_nodes(trail: Trail, size: int) -> Iterator[tuple[float, Ints]]:
    """The moves left on the stack, as nodes with their bounds."""
    path = trail.path.tolist()
    waiting = (part[:size].tolist() for part in (trail.bounds, trail.depths, trail.moves))
    for bound, depth, move in zip(*waiting, strict=True):
        yield bound, np.array([depth + 1, *path[:depth], move])


def root_node(move: int) -> Ints:
    return np.array([1, move])


@inlined
def enter(trail: Trail, node: Ints) -> int:
    """Stack all the node's moves, to be replayed from the first."""
    for depth in range(node[0]):
        slot = node[0] - 1 - depth
        trail.depths[slot], trail.moves[slot], trail.bounds[slot] = depth, node[1 + depth], math.inf
    return node[0]  # type: ignore[no-any-return]


@inlined
def push(trail: Trail, size: int, depth: int, move: int, bound: float) -> int:
    """Stack a move among its siblings, so that the most promising is taken first."""
    slot = size
    while slot and trail.depths[slot - 1] == depth and trail.bounds[slot - 1] > bound:
        trail.moves[slot], trail.bounds[slot] = trail.moves[slot - 1], trail.bounds[slot - 1]
        slot -= 1
    trail.depths[size], trail.moves[slot], trail.bounds[slot] = depth, move, bound
    return size + 1
