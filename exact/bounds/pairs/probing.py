"""Proving that rows stay near the incumbent: if one strays, the pair bound falls below it."""

import math
from itertools import permutations

import numpy as np

from exact.bounds.pairs.lattice import MAX_FLOATS, Lattice
from exact.bounds.pairs.trading import BLOCK
from exact.core.cells import Cells
from mrpop import Progress
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget

TOLERANCE = 5e-11  # A pricing counts as better only if it earns this much more.
_MOST_STATES = 8 * BLOCK
_SWEEPS, _MOST_ROUNDS = 4, 60
_PATIENCE = 12  # A probe is given up when its gap is this many times a round's gain.


def probe(cells: Cells, rows: Ints, revenue: float, pinned: int, budget: Budget) -> Floats:
    """A box that holds every pricing on the grid that beats these rows, which earn `revenue`.

    `box[a, b]` is the most that row a may rise against row b, in levels; it may be infinite.
    """
    box = np.where(np.eye(cells.rows), 0, math.inf)
    lattice = Lattice(cells, rows, budget)
    states = BLOCK * math.ceil(max(1, 5 * lattice.spread) / cells.step / BLOCK)
    if states > _MOST_STATES or not 0 < 2 * states * len(lattice.links.cells) <= MAX_FLOATS:
        return box
    lattice.lay(states, 1)
    floor = revenue * (1 + TOLERANCE)
    sides = list(permutations(np.argsort(-np.bincount(cells.row, cells.peak)).tolist(), 2))
    sides.sort(key=lambda pair: pinned not in pair)  # These are the ones that make the windows.
    while not budget.expired:
        budget.report(Progress("probing", revenue))
        if _is_refuted(lattice, box, floor, budget):
            return np.zeros_like(box)
        before = box
        for a, b in sides:
            if box[a, b] > 0 and not budget.expired:
                box = _narrowed(lattice, box, a, b, floor, budget)
        if box.clip(0, states).sum() >= 0.95 * before.clip(0, states).sum():
            break
    return box


def _narrowed(
    lattice: Lattice, box: Floats, a: int, b: int, floor: float, budget: Budget
) -> Floats:
    """Rule out ever smaller rises of a against b, until one cannot be."""
    kept = lattice.split.gave.copy()
    while box[a, b] > 0 and not budget.expired:
        rise = math.ceil(0.65 * min(box[a, b], lattice.states // 2))
        if not _is_refuted(lattice, _with_limit(box, b, a, -rise), floor, budget):
            break
        box = _with_limit(box, a, b, rise - 1)
    lattice.split.gave[:] = kept
    return box


def _is_refuted(lattice: Lattice, box: Floats, floor: float, budget: Budget) -> bool:
    """Whether no pricing in the box earns more than the floor, as far as a short try shows."""
    (one, other), top = lattice.pair_rows.T, lattice.states - 1
    ends = np.c_[-box[other, one], box[one, other]]
    lattice.links.allowed[:] = top + ends.clip(-top, top)
    bound = lattice.certain_bound()
    for _ in range(_MOST_ROUNDS):
        if bound <= floor or budget.expired:
            break
        for _ in range(_SWEEPS):
            lattice.sweep()
        before, bound = bound, lattice.certain_bound()
        if bound - floor > _PATIENCE * (before - bound):
            break
    return bound <= floor


def _with_limit(box: Floats, a: int, b: int, most: int) -> Floats:
    """The box in which a rises against b by at most `most`, and all that follows from it."""
    limited: Floats = np.minimum(box, box[:, [a]] + most + box[[b], :])
    return limited
