"""One step of the zoom search: from a point of a lattice to the points of one twice as fine.

A point a has the *children* 2a + δ, for every δ of zeros and ones. All of them are weighed at once.
"""

from typing import Any, NamedTuple

import numpy as np

from exact.cells import Cells, column_count, revenues_at
from mrpop import lanes
from mrpop.arrays import Floats, Ints
from mrpop.compiled import inlined, kernel

_RUN = lanes.WIDTH  # levels of a column that are bounded together
_MAX_FLOATS = 15_000_000
_ROWS_IN_LANES = 3  # The first rows' eight choices of δ fill one vector.


class Sheet(NamedTuple):
    """What each cell earns at the reserves `origin` and up of one lattice."""

    origin: int
    revenue: Floats  # [column, row, reserve]
    run_peaks: Floats  # [column, row, reserve % 8, reserve // 8]: the most in nine from there
    ends: Ints  # [column, row]: the lowest and the highest bid


class Brood(NamedTuple):
    """One thread's memory, ending with the children that it keeps."""

    point: Ints
    starts: Ints  # [row]: where its cell in the present column has that column's first level
    runs: Floats  # the column's ceiling in each run
    patterns: Floats  # [row, lane]: δ for the first rows
    sums: Floats  # [at one level, in one column, in all columns; child]
    rows: Ints
    values: Floats


def tabulate_sheet(cells: Cells, drift: int) -> Sheet | None:
    """For rows that differ by at most `drift` levels; None if it would be too large."""
    origin = int(cells.level.min()) - drift - 2
    runs = lanes.blocks_for(int(cells.level.max()) + drift + 2 - origin) + lanes.WIDTH + 1
    shape, size = (column_count(cells), cells.rows), runs * _RUN
    if shape[0] * shape[1] * size > _MAX_FLOATS:
        return None
    revenue, ends = np.zeros((*shape, size + _RUN)), np.zeros((*shape, 2), np.int64)
    for cell, at in enumerate(zip(cells.column, cells.row, strict=True)):
        revenue[at] = revenues_at(cells, cell, origin + np.arange(size + _RUN))
        ends[at] = cells.level[[cells.starts[cell], cells.starts[cell + 1] - 1]]
    peaks = revenue[..., :size].copy()
    for ahead in range(1, _RUN + 1):
        np.maximum(peaks, revenue[..., ahead : ahead + size], out=peaks)
    by_phase = peaks.reshape(*shape, runs, _RUN).swapaxes(2, 3)
    return Sheet(origin, revenue, np.ascontiguousarray(by_phase), ends)


def allocate_brood(rows: int, reserves: int, capacity: int) -> Brood:
    """For sheets of at most so many reserves."""
    patterns = np.arange(lanes.WIDTH) >> np.arange(_ROWS_IN_LANES)[:, None] & 1
    return Brood(
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
        lanes.zeros(reserves // _RUN + lanes.WIDTH),
        patterns.astype(float),
        lanes.zeros(3, 2 ** max(rows, _ROWS_IN_LANES)),
        np.empty((capacity + 2**rows, rows), np.int64),
        np.empty(capacity + 2**rows),
    )


@kernel
def halve(sheet: Sheet, brood: Brood, parents: Ints, floor: float) -> tuple[int, int]:
    """Keep the children that beat the floor. Returns how many parents and children, until full."""
    rows, kept = parents.shape[1], 0
    for index in range(len(parents)):
        if kept + (1 << rows) > len(brood.values):
            return index, kept
        for row in range(rows):
            brood.point[row] = 2 * parents[index, row]
        _weigh_children(sheet, brood)
        for child in range((1 << rows) - 1):  # The last is the first again, shifted.
            if brood.sums[2, child] > floor:
                for row in range(rows):
                    brood.rows[kept, row] = brood.point[row] + (child >> row & 1)
                brood.values[kept] = brood.sums[2, child]
                kept += 1
    return len(parents), kept


@inlined
def _open_column(sheet: Sheet, brood: Brood, column: int) -> int:
    """Fill `starts` and `runs` for all levels at which an atom can be tight. Counts the runs."""
    point, (_, rows, _, length) = brood.point, sheet.run_peaks.shape
    lowest, highest = 2**40, -(2**40)
    for row in range(rows):
        lowest = min(lowest, sheet.ends[column, row, 0] - point[row] - 1)
        highest = max(highest, sheet.ends[column, row, 1] - point[row])
    count = ((highest - lowest) >> 3) + 1
    for run in range(0, count, lanes.WIDTH):
        total = lanes.spread(0.0)
        for row in range(rows):
            cell, at = column * rows + row, point[row] + lowest - sheet.origin
            brood.starts[row] = cell * sheet.revenue.shape[2] + at
            first = (cell * _RUN + (at & 7)) * length + (at >> 3) + run
            total = lanes.add(total, lanes.load(sheet.run_peaks, first))
        lanes.store(brood.runs, run, total)
    return count


@inlined
def _best_level(sheet: Sheet, brood: Brood, count: int) -> int:
    """Of the open column, for the first child."""
    highest = lanes.spread(0.0)
    for block in range(0, count, lanes.WIDTH):
        highest = lanes.larger(highest, lanes.load(brood.runs, block))
    highest, chosen = lanes.spread(lanes.largest(highest)), 0
    for block in range(0, count, lanes.WIDTH):
        marks = lanes.mark_at_least(lanes.load(brood.runs, block), highest)
        chosen = block + lanes.first_mark(marks) if marks else chosen
    best = _column_at(sheet, brood, _RUN * chosen)
    runs, sure = lanes.spread(float(chosen)), lanes.spread(lanes.largest(best))
    for block in range(0, count, lanes.WIDTH):
        marks = lanes.mark_at_least(lanes.load(brood.runs, block), sure)
        while marks:
            run, marks = block + lanes.first_mark(marks), marks & marks - 1
            earned = _column_at(sheet, brood, _RUN * run)
            runs = lanes.choose(earned, best, lanes.spread(float(run)), runs)
            best = lanes.larger(earned, best)
    lane = lanes.first_mark(lanes.mark_at_least(best, lanes.spread(lanes.largest(best))))
    return _RUN * int(lanes.pick(runs, lane)) + lane  # type: ignore[no-any-return]


@inlined
def _column_at(sheet: Sheet, brood: Brood, level: int) -> Any:
    total = lanes.spread(0.0)
    for start in brood.starts:
        total = lanes.add(total, lanes.load(sheet.revenue, start + level))
    return total


@inlined
def _weigh_children(sheet: Sheet, brood: Brood) -> None:
    """Leave in `sums[2]` what each child earns. `point` is the first child.

    A level is tried only if some child could earn more there than at the first child's best.
    """
    sums, revenue, zero = brood.sums, sheet.revenue, lanes.spread(0.0)
    children = sums.shape[1]
    for child in range(children, 3 * children, lanes.WIDTH):
        lanes.store(sums, child, zero)
    for column in range(len(revenue)):
        count = _open_column(sheet, brood, column)
        leader, sure = _best_level(sheet, brood, count), 0.0
        for start in brood.starts:
            sure += min(
                lanes.item(revenue, start + leader), lanes.item(revenue, start + leader + 1)
            )
        for block in range(0, count, lanes.WIDTH):
            runs = lanes.mark_at_least(lanes.load(brood.runs, block), lanes.spread(sure))
            while runs:
                level, runs = _RUN * (block + lanes.first_mark(runs)), runs & runs - 1
                marks = lanes.mark_at_least(_lead(sheet, brood, level, leader), zero)
                while marks:
                    _try_level(sheet, brood, level + lanes.first_mark(marks))
                    marks &= marks - 1
        for child in range(children, 2 * children, lanes.WIDTH):
            total = lanes.add(lanes.load(sums, child), lanes.load(sums, child + children))
            lanes.store(sums, child + children, total)
            lanes.store(sums, child, zero)


@inlined
def _lead(sheet: Sheet, brood: Brood, level: int, leader: int) -> Any:
    """The most that a child earns at each of eight levels, over what it earns at the leader."""
    lead = lanes.spread(0.0)
    for start in brood.starts:
        low, high = start + level, start + level + 1
        at_low = lanes.spread(lanes.item(sheet.revenue, start + leader))
        at_high = lanes.spread(lanes.item(sheet.revenue, start + leader + 1))
        gains = (
            lanes.subtract(lanes.load(sheet.revenue, low), at_low),
            lanes.subtract(lanes.load(sheet.revenue, high), at_high),
        )
        lead = lanes.add(lead, lanes.larger(gains[0], gains[1]))
    return lead


@inlined
def _try_level(sheet: Sheet, brood: Brood, level: int) -> None:
    """Raise each child's best in the column to what it earns at this level."""
    sums, revenue, rows = brood.sums, sheet.revenue, len(brood.starts)
    children, first = sums.shape[1], lanes.spread(0.0)
    for row in range(rows):
        low = lanes.item(revenue, brood.starts[row] + level)
        first = lanes.add(first, lanes.spread(low))
        if row < _ROWS_IN_LANES:
            rise = lanes.spread(lanes.item(revenue, brood.starts[row] + level + 1) - low)
            first = lanes.add(first, lanes.multiply(rise, lanes.load(brood.patterns, 8 * row)))
    lanes.store(sums, 0, first)
    lanes.store(sums, children, lanes.larger(first, lanes.load(sums, children)))
    for row in range(_ROWS_IN_LANES, rows):
        at, half = brood.starts[row] + level, 1 << row
        rise = lanes.spread(lanes.item(revenue, at + 1) - lanes.item(revenue, at))
        for child in range(0, half, lanes.WIDTH):
            earned, slot = lanes.add(lanes.load(sums, child), rise), children + half + child
            lanes.store(sums, half + child, earned)
            lanes.store(sums, slot, lanes.larger(earned, lanes.load(sums, slot)))
