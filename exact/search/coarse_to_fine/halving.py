"""From a point of a lattice to the points of one twice as fine.

A point a has the *children* 2a + δ, for every δ of zeros and ones. All of them are weighed at once.
"""

from typing import Any, NamedTuple

import numpy as np

from exact.core.cells import Cells, column_count
from exact.core.revenues import tabulate_revenues
from mrpop.arrays import Floats, Ints
from mrpop.runtime import lanes
from mrpop.runtime.compiled import inlined, kernel

_RUN = lanes.WIDTH  # levels of a column that are bounded together
_MAX_FLOATS = 15_000_000
_HEAD_ROWS = 3  # Their eight choices of δ fill one vector. The other rows are the *tail*.


class LatticeTable(NamedTuple):
    """What each cell earns at the reserves `origin` and up of one lattice."""

    origin: int
    revenue: Floats  # [column, row, reserve]
    run_peaks: Floats  # [column, row, reserve % 8, reserve // 8]: the most in nine from there
    ends: Ints  # [column, row]: the lowest and the highest bid


class HalvingMemory(NamedTuple):
    """One thread's memory, ending with the children that it keeps."""

    point: Ints
    starts: Ints  # [row]: where its cell in the present column has that column's first level
    runs: Floats  # the column's ceiling in each run
    patterns: Floats  # [row, lane]: δ, for the head and the first three rows of the tail
    heads: Floats  # [level tried, the head's δ]
    tails: Floats  # [level tried, the tail's δ]
    sums: Floats  # [child]
    rows: Ints
    values: Floats


def tabulate_lattice(cells: Cells, drift: int) -> LatticeTable | None:
    """For rows that differ by at most `drift` levels; None if it would be too large."""
    origin = int(cells.level.min()) - drift - 2
    runs = lanes.blocks_for(int(cells.level.max()) + drift + 2 - origin) + lanes.WIDTH + 1
    shape, size = (column_count(cells), cells.rows), runs * _RUN
    if shape[0] * shape[1] * size > _MAX_FLOATS:
        return None
    revenue, ends = np.zeros((*shape, size + _RUN)), np.zeros((*shape, 2), np.int64)
    count, at = len(cells.row), (cells.column, cells.row)
    revenue[at] = tabulate_revenues(cells, np.arange(count), np.full(count, origin), size + _RUN)
    ends[at] = cells.level[np.c_[cells.starts[:-1], cells.starts[1:] - 1]]
    peaks = revenue[..., :size].copy()
    for ahead in range(1, _RUN + 1):
        np.maximum(peaks, revenue[..., ahead : ahead + size], out=peaks)
    by_phase = peaks.reshape(*shape, runs, _RUN).swapaxes(2, 3)
    return LatticeTable(origin, revenue, np.ascontiguousarray(by_phase), ends)


def allocate_halving(rows: int, reserves: int, capacity: int) -> HalvingMemory:
    """For tables of at most so many reserves."""
    patterns = np.zeros((max(rows, 2 * _HEAD_ROWS), lanes.WIDTH))
    for row in range(2 * _HEAD_ROWS):
        patterns[row] = np.arange(lanes.WIDTH) >> row % _HEAD_ROWS & 1
    tails = 2 ** max(rows - _HEAD_ROWS, _HEAD_ROWS)
    return HalvingMemory(
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
        lanes.zeros(reserves // _RUN + lanes.WIDTH),
        patterns,
        lanes.aligned(reserves * lanes.WIDTH),
        lanes.aligned(reserves * tails).reshape(-1, tails),
        lanes.zeros(2 ** max(rows, _HEAD_ROWS + 2)),
        np.empty((capacity + 2**rows, rows), np.int64),
        np.empty(capacity + 2**rows),
    )


@kernel
def halve(
    table: LatticeTable, space: HalvingMemory, parents: Ints, floor: float
) -> tuple[int, int]:
    """Keep the children that beat the floor. Returns how many parents and children, until full."""
    rows, kept = parents.shape[1], 0
    for index in range(len(parents)):
        if kept + (1 << rows) > len(space.values):
            return index, kept
        for row in range(rows):
            space.point[row] = 2 * parents[index, row]
        _weigh_children(table, space)
        for child in range((1 << rows) - 1):  # The last is the first again, shifted.
            if space.sums[child] > floor:
                for row in range(rows):
                    space.rows[kept, row] = space.point[row] + (child >> row & 1)
                space.values[kept] = space.sums[child]
                kept += 1
    return len(parents), kept


@inlined
def _open_column(table: LatticeTable, space: HalvingMemory, column: int) -> int:
    """Fill `starts` and `runs` for all levels at which an atom can be tight. Counts the runs."""
    point, (_, rows, _, length) = space.point, table.run_peaks.shape
    lowest, highest = 2**40, -(2**40)
    for row in range(rows):
        lowest = min(lowest, table.ends[column, row, 0] - point[row] - 1)
        highest = max(highest, table.ends[column, row, 1] - point[row])
    count = ((highest - lowest) >> 3) + 1
    for run in range(0, count, lanes.WIDTH):
        total = lanes.spread(0.0)
        for row in range(rows):
            cell, at = column * rows + row, point[row] + lowest - table.origin
            space.starts[row] = cell * table.revenue.shape[2] + at
            first = (cell * _RUN + (at & 7)) * length + (at >> 3) + run
            total = lanes.add(total, lanes.load(table.run_peaks, first))
        lanes.store(space.runs, run, total)
    return count


@inlined
def _best_level(table: LatticeTable, space: HalvingMemory, count: int) -> int:
    """Of the open column, for the first child."""
    highest = lanes.spread(0.0)
    for block in range(0, count, lanes.WIDTH):
        highest = lanes.larger(highest, lanes.load(space.runs, block))
    highest, chosen = lanes.spread(lanes.largest(highest)), 0
    for block in range(0, count, lanes.WIDTH):
        marks = lanes.mark_at_least(lanes.load(space.runs, block), highest)
        chosen = block + lanes.first_mark(marks) if marks else chosen
    best = _column_at(table, space, _RUN * chosen)
    runs, sure = lanes.spread(float(chosen)), lanes.spread(lanes.largest(best))
    for block in range(0, count, lanes.WIDTH):
        marks = lanes.mark_at_least(lanes.load(space.runs, block), sure)
        while marks:
            run, marks = block + lanes.first_mark(marks), marks & marks - 1
            earned = _column_at(table, space, _RUN * run)
            runs = lanes.choose(earned, best, lanes.spread(float(run)), runs)
            best = lanes.larger(earned, best)
    lane = lanes.first_mark(lanes.mark_at_least(best, lanes.spread(lanes.largest(best))))
    return _RUN * int(lanes.pick(runs, lane)) + lane  # type: ignore[no-any-return]


@inlined
def _column_at(table: LatticeTable, space: HalvingMemory, level: int) -> Any:
    total = lanes.spread(0.0)
    for start in space.starts:
        total = lanes.add(total, lanes.load(table.revenue, start + level))
    return total


@inlined
def _weigh_children(table: LatticeTable, space: HalvingMemory) -> None:
    """Leave in `sums` what each child earns. `point` is the first child.

    A level is tried only if some child could earn more there than at the first child's best.
    """
    revenue, zero = table.revenue, lanes.spread(0.0)
    for child in range(0, len(space.sums), lanes.WIDTH):
        lanes.store(space.sums, child, zero)
    for column in range(len(revenue)):
        count = _open_column(table, space, column)
        leader, sure, tried = _best_level(table, space, count), 0.0, 0
        for start in space.starts:
            at = start + leader
            sure += min(lanes.item(revenue, at), lanes.item(revenue, at + 1))
        for block in range(0, count, lanes.WIDTH):
            runs = lanes.mark_at_least(lanes.load(space.runs, block), lanes.spread(sure))
            while runs:
                level, runs = _RUN * (block + lanes.first_mark(runs)), runs & runs - 1
                marks = lanes.mark_at_least(_lead(table, space, level, leader), zero)
                while marks:
                    _note_level(table, space, level + lanes.first_mark(marks), tried)
                    marks, tried = marks & marks - 1, tried + 1
        _add_best_of(space, tried)


@inlined
def _lead(table: LatticeTable, space: HalvingMemory, level: int, leader: int) -> Any:
    """The most that a child earns at each of eight levels, over what it earns at the leader."""
    lead = lanes.spread(0.0)
    for start in space.starts:
        low, high = start + level, start + level + 1
        at_low = lanes.spread(lanes.item(table.revenue, start + leader))
        at_high = lanes.spread(lanes.item(table.revenue, start + leader + 1))
        gains = (
            lanes.subtract(lanes.load(table.revenue, low), at_low),
            lanes.subtract(lanes.load(table.revenue, high), at_high),
        )
        lead = lanes.add(lead, lanes.larger(gains[0], gains[1]))
    return lead


@inlined
def _note_level(table: LatticeTable, space: HalvingMemory, level: int, slot: int) -> None:
    """Note what the head rows earn at this level for each of their δ, and what the others do."""
    revenue, rows, first = table.revenue, len(space.starts), slot * space.tails.shape[1]
    head = tail = lanes.spread(0.0)
    for row in range(rows):
        at = space.starts[row] + level
        low, high = lanes.spread(lanes.item(revenue, at)), lanes.spread(lanes.item(revenue, at + 1))
        earned = lanes.choose(lanes.load(space.patterns, 8 * row), lanes.spread(0.0), high, low)
        if row < _HEAD_ROWS:
            head = lanes.add(head, earned)
        else:
            tail = lanes.add(tail, earned)
    lanes.store(space.heads, slot * lanes.WIDTH, head)
    lanes.store(space.tails, first, tail)
    for row in range(2 * _HEAD_ROWS, rows):  # Each row beyond the patterns doubles the tails.
        at, half = space.starts[row] + level, 1 << row - _HEAD_ROWS
        rise = lanes.spread(lanes.item(revenue, at + 1) - lanes.item(revenue, at))
        for done in range(first, first + half, lanes.WIDTH):
            lanes.store(space.tails, done + half, lanes.add(lanes.load(space.tails, done), rise))


@inlined
def _add_best_of(space: HalvingMemory, tried: int) -> None:
    """Give each child its best among the noted levels, for four tails at a time."""
    tails, width = space.tails, space.tails.shape[1]
    for tail in range(0, len(space.sums) // lanes.WIDTH, 4):
        a = b = c = d = lanes.spread(0.0)
        for slot in range(tried):
            head, at = lanes.load(space.heads, slot * lanes.WIDTH), slot * width + tail
            a = lanes.larger(lanes.add(head, lanes.spread(lanes.item(tails, at))), a)
            b = lanes.larger(lanes.add(head, lanes.spread(lanes.item(tails, at + 1))), b)
            c = lanes.larger(lanes.add(head, lanes.spread(lanes.item(tails, at + 2))), c)
            d = lanes.larger(lanes.add(head, lanes.spread(lanes.item(tails, at + 3))), d)
        child = tail * lanes.WIDTH
        for best in (a, b, c, d):
            lanes.store(space.sums, child, lanes.add(lanes.load(space.sums, child), best))
            child += lanes.WIDTH
