"""The bound on a box of row differences, eight pivots at a time.

A column's best level makes one of its atoms tight: its *pivot*. So a column earns at most the
best, over its pivots, of what each cell could earn at its own best price within the box.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from exact.core.cells import Cells, column_count, owners
from exact.core.revenues import first_at_least, peak_among, peak_tree
from exact.core.tolerances import PRUNING
from mrpop.arrays import Floats, Ints
from mrpop.runtime import lanes
from mrpop.runtime.compiled import inlined, kernel

NO_LINK = -(2**62)
_LONG_SCAN = 24
_PAST_ANY_BID = 1e150  # A ratio that prices every bid out, yet cannot overflow.


class Pivots(NamedTuple):
    """`live` is a stack of lists of atoms, each list in the atoms' own order."""

    cell_of: Ints
    peaks: Floats  # the cells' `peak_tree`
    height: Floats  # levels from 1 up, as floats, which hold them exactly
    live: Ints
    ceilings: Floats  # of each pivot in the list last bounded
    columns: Floats  # the ceiling and the floor of each column
    batch: Floats  # heights and prices of eight pivots, and room to read results
    reach: Floats  # the box, in levels, as a ratio, and as the inverse ratio
    links: Ints  # [a, b]: the greatest a − b at which the rows can be tight in one column
    doubt: Floats  # [a, b]: how much of the bound's slack the pair is to blame for


def allocate_pivots(cells: Cells) -> Pivots:
    atoms, rows = len(cells.level), cells.rows
    live = np.empty(20 * atoms + 1000, np.int64)
    live[:atoms] = np.arange(atoms)
    return Pivots(
        owners(cells),
        peak_tree(cells),
        cells.level - cells.level.min() + 1.0,
        live,
        np.empty(atoms + lanes.WIDTH),
        np.empty((2, column_count(cells))),
        lanes.zeros(3, lanes.WIDTH),
        np.empty((3, rows, rows)),
        np.empty((rows, rows), np.int64),
        np.empty((rows, rows)),
    )


@kernel
def ceiling(cells: Cells, pivots: Pivots, box: Ints, first: int, end: int) -> float:
    """The most that the box earns with the pivots `live[first:end]`; exact if it is a point.

    Also notes the links that these pivots have in the box.
    """
    for one in range(cells.rows):
        for other in range(cells.rows):
            pivots.reach[0, one, other] = max(-(2**52), min(2**52, box[one, other]))
            ratio = math.exp(max(-700.0, min(700.0, box[one, other] * cells.step)))
            pivots.reach[1, one, other] = min(ratio, _PAST_ANY_BID)
            pivots.reach[2, one, other] = min(1 / ratio, _PAST_ANY_BID)
            pivots.links[one, other] = NO_LINK
    for column in range(pivots.columns.shape[1]):
        pivots.columns[0, column] = pivots.columns[1, column] = 0.0
    slot = first
    while slot < end:
        home, count = _gather(cells, pivots, slot, end)
        own, column = cells.row[home], cells.column[home]
        top = bottom = lanes.load(pivots.batch, 2 * lanes.WIDTH)
        for cell in range(cells.column_starts[column], cells.column_starts[column + 1]):
            if cell != home:
                most, least, under = _cell_range(cells, pivots, own, cell)
                top, bottom = lanes.add(top, most), lanes.add(bottom, least)
                link = int(lanes.largest(lanes.subtract(under, lanes.load(pivots.batch, 0))))
                row = cells.row[cell]
                link = link if link >= -box[own, row] else NO_LINK
                pivots.links[row, own] = max(pivots.links[row, own], link)
        lanes.store(pivots.ceilings, slot - first, top)
        pivots.columns[0, column] = max(pivots.columns[0, column], lanes.largest(top))
        pivots.columns[1, column] = max(pivots.columns[1, column], lanes.largest(bottom))
        slot += count
    total = 0.0
    for column in range(pivots.columns.shape[1]):
        total += pivots.columns[0, column]
    return total


@inlined
def keep_live(cells: Cells, pivots: Pivots, first: int, end: int, room: float) -> int:
    """Stack the pivots that may be best in a solution within `room` of the last ceiling.

    Notes the doubts of each column's leading pivot, and returns where the new list ends.
    """
    for one in range(cells.rows):
        for other in range(cells.rows):
            pivots.doubt[one, other] = 0.0
    live_end, noted = end, -1
    for slot in range(first, end):
        home, promise = pivots.cell_of[pivots.live[slot]], pivots.ceilings[slot - first]
        column = cells.column[home]
        best, sure = pivots.columns[0, column], pivots.columns[1, column]
        pivots.live[live_end] = pivots.live[slot]
        live_end += promise >= max(best - room, sure * (1 - PRUNING))
        if promise == best and column != noted:
            noted = column
            _gather(cells, pivots, slot, slot + 1)
            for cell in range(cells.column_starts[column], cells.column_starts[column + 1]):
                most, least, _ = _cell_range(cells, pivots, cells.row[home], cell)
                doubt = lanes.largest(lanes.subtract(most, least))
                pivots.doubt[cells.row[cell], cells.row[home]] += doubt
    return live_end


@inlined
def _gather(cells: Cells, pivots: Pivots, slot: int, end: int) -> tuple[int, int]:
    """Batch the next pivots of one cell, the last repeated to fill up. Returns cell and count."""
    home, count = pivots.cell_of[pivots.live[slot]], 0
    atom, limit = pivots.live[slot], cells.starts[home + 1]
    for lane in range(lanes.WIDTH):
        following = pivots.live[min(slot + lane, end - 1)]
        is_member = (slot + lane < end) & (following < limit)
        atom = following if is_member else atom
        count += is_member
        pivots.batch[0, lane], pivots.batch[1, lane] = pivots.height[atom], cells.price[atom]
        pivots.batch[2, lane] = cells.price[atom] * cells.buyers[atom]
    return home, count


@inlined
def _cell_range(cells: Cells, pivots: Pivots, own: int, cell: int) -> tuple[Any, Any, Any]:
    """For each pivot in the batch, of row `own`: the most and the least the cell can earn, and
    a height at or above the cell's highest atom within reach (very low if it has none)."""
    row, first, end = cells.row[cell], cells.starts[cell], cells.starts[cell + 1]
    down, up = pivots.reach[0, own, row], pivots.reach[0, row, own]
    heights, prices = lanes.load(pivots.batch, 0), lanes.load(pivots.batch, lanes.WIDTH)
    low, high = lanes.subtract(heights, lanes.spread(down)), lanes.add(heights, lanes.spread(up))
    lowest, highest = pivots.batch[0, 0], pivots.batch[0, lanes.WIDTH - 1]
    first = first_at_least(pivots.height, first, end, lowest - down)
    if end - first > _LONG_SCAN and pivots.height[first + _LONG_SCAN] <= highest + up:
        last = first_at_least(pivots.height, first, end, highest + up)
        # Pivots that share most of their reach get one bound, which spares the scan.
        if 8 * (highest - lowest) < up + down:
            most = peak_among(pivots.peaks, first, last)
            least = 0.0
            if last < end:
                reserve = min(pivots.batch[1, -1] * pivots.reach[1, row, own], cells.price[last])
                most = max(most, reserve * cells.buyers[last])
                least = pivots.reach[2, own, row] * cells.buyers[last]
            return lanes.spread(most), lanes.multiply(prices, lanes.spread(least)), high

    dearest = lanes.multiply(prices, lanes.spread(pivots.reach[1, row, own]))
    most = sure = under = lanes.spread(0.0)
    for atom in range(first, end):
        height, buyers = lanes.spread(pivots.height[atom]), lanes.spread(cells.buyers[atom])
        sale = lanes.multiply(lanes.smaller(dearest, lanes.spread(cells.price[atom])), buyers)
        most = lanes.larger(lanes.if_at_least(height, low, sale), most)
        sure = lanes.larger(lanes.if_at_least(height, high, buyers), sure)
        under = lanes.larger(lanes.if_at_least(high, height, height), under)
        if pivots.height[atom] >= highest + up:
            break
    cheapest = lanes.multiply(prices, lanes.spread(pivots.reach[2, own, row]))
    no_atom = lanes.if_at_least(lanes.spread(0.0), under, lanes.spread(float(NO_LINK)))
    return most, lanes.multiply(cheapest, sure), lanes.add(under, no_atom)
