"""A search over the spanning trees of tight cells, for cells with few bids.

A move hangs a new row on a *pivot*, an atom of a placed row, by making that atom and one of the
new row's tight in the same column. This search adds two rules, and some optimum obeys both:

- A column that links two rows keeps that level, so its other pivots are struck out.
- Pivots are used in rising order, so each tree is met once.
"""

import math
from collections.abc import Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from exact.core.cells import Cells, column_count, owners, widest_link
from exact.core.method import Method, Prospect, Role, Slices
from exact.core.state import State, TableState
from exact.search import shapes
from exact.search.frontier import Diver, Incumbent, explore, floor_of
from exact.search.trail import Trail, allocate_trail, enter, push, root_node, waiting_nodes
from mrpop.arrays import Floats, Ints
from mrpop.runtime import lanes
from mrpop.runtime.budget import Budget
from mrpop.runtime.compiled import inlined, kernel

_MAX_ROWS = 12
_MAX_LOG_MULTIPLIER = 400
_MAX_STEPS_PER_NODE = 50_000_000
_WORK_PER_STEP = 9e-9
_LEVEL, _PRICE, _WEIGHT, _BUYERS = np.arange(4)  # Numba would compile `_at` for each plain int.


class _TreeMemory(NamedTuple):
    """`atoms` is [part, row, slot in the cell, column], with zeros where there is no atom.

    `pivots` has the same parts for the row placed at each depth, as the columns see them: levels
    less the row's, prices over its multiplier, and weights times it. For each depth, `prices` is
    zero for a pivot that its column may no longer use, and `sales` is the weight that buys at it.
    """

    step: float
    atoms: Floats
    optima: Floats  # of each subset of rows, by bit mask
    pivots: Floats
    prices: Floats
    sales: Floats
    is_free: Floats  # [depth, column]: 0 once the column links two rows
    best: Floats  # [now or with a candidate row, column]
    levels: Ints  # of the placed rows
    unplaced: Ints  # [depth]: bit mask


def _fits(cells: Cells) -> bool:
    spread = cells.rows * (widest_link(cells, cells.level) + int(np.ptp(cells.level)))
    # Floats must hold the levels exactly, and the multipliers times any weight at all.
    fits_floats = spread < 2**52 and spread * cells.step < _MAX_LOG_MULTIPLIER
    # One node weighs every move against every column, and cannot be stopped halfway.
    steps = _move_count(cells) * int(np.diff(cells.starts).max()) ** 2 * column_count(cells)
    return cells.rows <= _MAX_ROWS and fits_floats and steps <= _MAX_STEPS_PER_NODE


def _move_count(cells: Cells) -> int:
    slots = int(np.diff(cells.starts).max())
    return cells.rows**3 * slots**2 * column_count(cells) // 4 + 2 * cells.rows


def search_trees(cells: Cells, state: TableState, budget: Budget) -> Slices:
    atoms = _padded_atoms(cells)
    optima = np.zeros(1 << cells.rows)
    touches = (atoms[_WEIGHT] > 0).any(axis=1)
    neighbours = ((touches @ touches.T) @ (1 << np.arange(cells.rows))).tolist()
    row_peaks = np.bincount(cells.row, cells.peak).tolist()

    @cache
    def workspace(_: int) -> tuple[_TreeMemory, Trail, Incumbent]:
        _, rows, slots, width = atoms.shape
        space = _TreeMemory(
            cells.step,
            atoms,
            optima,
            lanes.zeros(4, rows, slots, width),
            lanes.zeros(rows, rows, slots, width),
            lanes.zeros(rows, rows, slots, width),
            lanes.zeros(rows, width),
            lanes.zeros(2, width),
            np.zeros(rows, np.int64),
            np.zeros(rows, np.int64),
        )
        return space, allocate_trail(rows, _move_count(cells)), Incumbent.allocate(rows)

    def diver(subset: int, thread: int) -> Diver:
        space, trail, found = workspace(thread)
        return Diver(
            found, partial(_dive, space, trail, found, subset), partial(waiting_nodes, trail)
        )

    everything = len(optima) - 1
    for subset in range(2, everything, 2):  # Row 0 is the root, never unplaced.
        members = [*_members(subset)]
        part = _component(subset, members[0], neighbours)
        if part != subset:
            optima[subset] = optima[part] + optima[subset ^ part]
        elif len(members) == 1:
            optima[subset] = row_peaks[members[0]]
        else:
            bound = optima[subset & subset - 1] + row_peaks[members[0]]
            solved, roots = State(state.incumbent, 0.0, bound), [(bound, root_node(members[0]))]
            yield from explore(roots, solved, partial(diver, subset), budget)
            optima[subset] = solved.revenue
    roots = [(min(state.bound, optima[everything - 1] + row_peaks[0]), root_node(0))]
    yield from explore(roots, state, partial(diver, everything), budget, state.offer_bound)


def _members(subset: int) -> Iterator[int]:
    return (row for row in range(subset.bit_length()) if subset >> row & 1)


def _component(subset: int, row: int, neighbours: list[int]) -> int:
    part, grown = 0, 1 << row
    while grown != part:
        part = grown
        for member in _members(part):
            grown |= neighbours[member] & subset
    return part


def _padded_atoms(cells: Cells) -> Floats:
    sizes = np.diff(cells.starts)
    cell = owners(cells)
    slot = np.arange(len(cell)) - cells.starts[cell]
    above = np.where(slot + 1 < sizes[cell], np.roll(cells.buyers, -1), 0)
    width = lanes.WIDTH * lanes.blocks_for(column_count(cells))
    atoms = lanes.zeros(4, cells.rows, sizes.max(), width)
    parts = cells.level - cells.level.min(), cells.price, cells.buyers - above, cells.buyers
    atoms[:, cells.row[cell], slot, cells.column[cell]] = parts
    return atoms


@kernel
def _dive(
    space: _TreeMemory, trail: Trail, found: Incumbent, subset: int, node: Ints, allowed: float
) -> tuple[int, float]:
    size, work = enter(trail, node), 0.0
    while size and (work <= allowed or trail.bounds[size - 1] == math.inf):
        size -= 1
        depth, move = trail.depths[size], trail.moves[size]
        if trail.bounds[size] <= floor_of(found):
            continue
        trail.path[depth] = move
        earned = _place(space, depth, move, subset)
        if not space.unplaced[depth]:
            if earned > found.revenue[0]:
                found.revenue[0] = earned
                for row in range(len(found.rows)):
                    found.rows[row] = space.levels[row]
        elif depth + 1 >= node[0]:
            size, tried = _branch(space, trail, size, depth, earned, floor_of(found))
            vectors = (depth + 2) * space.atoms[0, 0].size / lanes.WIDTH
            work += _WORK_PER_STEP * (tried + 2) * vectors
    return size, work


# A move is ((pivot · rows) + row) · slots + slot, the pivot being a flat index into its depths.


@inlined
def _at(array: Floats, part: Any, index: int) -> Any:
    return lanes.load(array, part * array[0].size + index)


@inlined
def _place(space: _TreeMemory, depth: int, move: int, subset: int) -> float:
    """Make the move, and return what the placed rows earn."""
    _, rows, slots, width = space.atoms.shape
    size, area = slots * width, rows * slots * width
    pivot, row, slot = move // (rows * slots), move // slots % rows, move % slots
    if depth == 0:
        row, level, remaining = move, 0.0, subset
    else:
        level = space.atoms[_LEVEL, row, slot, pivot % width] - space.pivots.flat[pivot]
        remaining = space.unplaced[depth - 1]
    space.levels[row], space.unplaced[depth] = int(level), remaining ^ (1 << row)
    scale = lanes.spread(math.exp(level * space.step))

    for index in range(0, size, lanes.WIDTH):
        source, target = row * size + index, depth * size + index
        shifted = lanes.subtract(_at(space.atoms, _LEVEL, source), lanes.spread(level))
        lanes.store(space.pivots, _LEVEL * area + target, shifted)
        price = lanes.divide(_at(space.atoms, _PRICE, source), scale)
        weight = lanes.multiply(_at(space.atoms, _WEIGHT, source), scale)
        lanes.store(space.pivots, _WEIGHT * area + target, weight)
        free = _at(space.is_free, depth - 1, index % width) if depth else lanes.spread(1.0)
        lanes.store(space.is_free, depth * width + index % width, free)
        lanes.store(space.prices, depth * area + target, lanes.multiply(price, free))
    for block in range(0, width, lanes.WIDTH):
        for index in range(block, (depth + 1) * size, width):
            is_new = index >= depth * size
            sales = lanes.spread(0.0) if is_new else _at(space.sales, depth - 1, index)
            here = _at(space.pivots, _LEVEL, index)
            for other in range(
                block if is_new else depth * size + block, (depth + 1) * size, width
            ):
                there, weight = (
                    _at(space.pivots, _LEVEL, other),
                    _at(space.pivots, _WEIGHT, other),
                )
                sales = lanes.add(sales, lanes.if_at_least(there, here, weight))
            lanes.store(space.sales, depth * area + index, sales)
            if not is_new:
                lanes.store(space.prices, depth * area + index, _at(space.prices, depth - 1, index))
    if depth:
        space.is_free[depth, pivot % width] = 0.0
        for index in range(pivot % width, (depth + 1) * size, width):
            if index != pivot:
                space.prices.flat[depth * area + index] = 0.0

    total = lanes.spread(0.0)
    for block in range(0, width, lanes.WIDTH):
        best = lanes.spread(0.0)
        for index in range(block, (depth + 1) * size, width):
            value = lanes.multiply(_at(space.prices, depth, index), _at(space.sales, depth, index))
            best = lanes.larger(best, value)
        lanes.store(space.best, block, best)
        total = lanes.add(total, best)
    return lanes.total(total)  # type: ignore[no-any-return]


@inlined
def _branch(
    space: _TreeMemory, trail: Trail, size: int, depth: int, earned: float, floor: float
) -> tuple[int, int]:
    """Stack every later move that may beat the floor. Also returns how many were weighed."""
    _, rows, slots, width = space.atoms.shape
    area, unplaced, tried = rows * slots * width, space.unplaced[depth], 0
    last = trail.path[depth] // slots if depth else -1
    for pivot in range(max(0, last // rows), (depth + 1) * slots * width):
        column, price = pivot % width, space.prices.flat[depth * area + pivot]
        at_pivot = price * space.sales.flat[depth * area + pivot]
        if not price or earned - space.best[0, column] + at_pivot + space.optima[unplaced] <= floor:
            continue
        for row in range(rows):
            if not unplaced >> row & 1 or pivot * rows + row <= last:
                continue
            for slot in range(slots):
                own = space.atoms[_PRICE, row, slot, column]
                if not own:
                    break
                tried += 1
                level = space.atoms[_LEVEL, row, slot, column] - space.pivots.flat[pivot]
                bound = _with_row(space, depth, row, level, own / price) - space.best[1, column]
                bound += at_pivot + own * space.atoms[_BUYERS, row, slot, column]
                bound += space.optima[unplaced ^ (1 << row)]
                if bound > floor:
                    size = push(trail, size, depth + 1, (pivot * rows + row) * slots + slot, bound)
    return size, tried


@inlined
def _with_row(space: _TreeMemory, depth: int, row: int, level: float, multiplier: float) -> float:
    """What the placed rows would earn with one more, every free column best-responding."""
    _, _, slots, width = space.atoms.shape
    size = slots * width
    shift, scale, inverse = (
        lanes.spread(level),
        lanes.spread(multiplier),
        lanes.spread(1 / multiplier),
    )
    total = lanes.spread(0.0)
    for block in range(0, width, lanes.WIDTH):
        best = lanes.spread(0.0)
        for atom in range(row * size + block, (row + 1) * size, width):
            here = lanes.subtract(_at(space.atoms, _LEVEL, atom), shift)
            buyers = lanes.multiply(_at(space.atoms, _BUYERS, atom), scale)
            sales = buyers
            for index in range(block, (depth + 1) * size, width):
                there, weight = (
                    _at(space.pivots, _LEVEL, index),
                    _at(space.pivots, _WEIGHT, index),
                )
                sales = lanes.add(sales, lanes.if_at_least(there, here, weight))
                # At an old pivot, the new cell sells at least to this atom's buyers.
                joint = lanes.add(
                    _at(space.sales, depth, index), lanes.if_at_least(here, there, buyers)
                )
                best = lanes.larger(best, lanes.multiply(joint, _at(space.prices, depth, index)))
            price = lanes.multiply(_at(space.atoms, _PRICE, atom), _at(space.is_free, depth, block))
            best = lanes.larger(best, lanes.multiply(lanes.multiply(price, inverse), sales))
        lanes.store(space.best, width + block, best)
        total = lanes.add(total, best)
    return lanes.total(total)  # type: ignore[no-any-return]


SPANNING_TREES = Method(
    "spanning_trees",
    Role.SEARCH,
    Cells,
    search_trees,
    supports=lambda cells: shapes.has_few_bids(cells) and _fits(cells),
    prospect=lambda cells: Prospect.QUICK if cells.rows <= shapes.TREE_ROWS else Prospect.UNKNOWN,
    suits=lambda cells, _: cells.rows <= shapes.TREE_ROWS and shapes.rows_may_drift(cells),
)
