"""Revenue tabulated level by level, for the searches that place rows.

A *band* is eight columns, which one vector instruction handles. A *segment* is one row's cells in
one band, and only segments that have cells get a table. A column with just two cells is left out of
the bands: it depends only on the two rows' difference, and is folded into a table of that *pair*.
"""

from typing import NamedTuple

import numpy as np

from exact.core.cells import Cells, column_count, widest_link, work_of_a_pass
from exact.core.revenues import tabulate_revenues
from exact.core.tolerances import MAX_SEARCHED_ROWS
from exact.search.shapes import TABULATED_LEVELS
from mrpop.arrays import Floats, Ints
from mrpop.runtime import lanes
from mrpop.runtime.budget import Budget
from mrpop.runtime.compiled import kernel

# A table holds the revenue at each level, the most at any level from there up, and from there down.
EXACT, UPWARD, DOWNWARD = range(3)

_MAX_FLOATS = 40_000_000
_MAX_FOLDING_STEPS = 50_000_000
_WORK_PER_ENTRY = 4e-9


class BandTables(NamedTuple):
    """Levels are measured from each row's and column's usual level, so the search starts near 0.

    Row i has the segments `segment_starts[i]` to `segment_starts[i + 1]`, one for each of its
    bands. `revenue` is [kind, segment, level − origin, lane]; below its first level it falls by
    `decay`.
    """

    link: int  # the widest: the most that two rows differ by while tight in one column
    origin: int
    decay: Floats
    segment_starts: Ints
    previous: Ints  # the segment of the same band in the nearest earlier row, or -1
    lowest: Ints  # bid level in the segment
    highest: Ints
    revenue: Floats
    # [segment, lane]: the most that all later rows can earn in the column, and the band's next row.
    remaining: Floats
    next_peak: Floats
    # Row i's pairs with earlier rows are `pair_starts[i]` to `pair_starts[i + 1]`.
    pair_starts: Ints
    partner: Ints
    pair_losses: Floats  # [kind, pair, difference + reach]: revenue less the pair's best
    pair_peaks: Floats  # [row]: the best of its pairs with later rows
    worth: Floats  # [row]: the most it adds to the later rows, those pairs included


def can_tabulate(cells: Cells) -> bool:
    return cells.rows <= MAX_SEARCHED_ROWS and widest_link(cells, cells.level) <= TABULATED_LEVELS


def tabulate_bands(
    cells: Cells, rows: Ints, columns: Ints, budget: Budget, leeway: int = 0
) -> BandTables | None:
    """Tables around these usual levels, or None if they would be too large.

    Links count as `leeway` levels wider than they are.
    """
    count, usual = cells.rows, rows[cells.row] + columns[cells.column]
    levels = cells.level - np.repeat(usual, np.diff(cells.starts))
    link, span = widest_link(cells, levels) + leeway, int(np.ptp(levels)) + 1
    is_folded = (np.diff(cells.column_starts) == 2) & (count > 2)
    tops = cells.column_starts[:-1][is_folded]
    pairs, pair_of = np.unique(cells.row[tops + 1] * count + cells.row[tops], return_inverse=True)
    kept = np.flatnonzero(~is_folded[cells.column])
    position = np.cumsum(~is_folded)[cells.column[kept]] - 1
    bands = lanes.blocks_for(column_count(cells))
    keys = cells.row[kept] * bands + position // lanes.WIDTH
    segments, segment_of = np.unique(keys, return_inverse=True)

    reach, height = (count - 1) * link + 1, 3 * span + 1
    floats = len(segments) * lanes.WIDTH * (3 * height + reach) + 3 * len(pairs) * 2 * reach
    folding = 2 * reach * int((cells.starts[tops + 2] - cells.starts[tops]).sum())
    if count > MAX_SEARCHED_ROWS or floats > _MAX_FLOATS or folding > _MAX_FOLDING_STEPS:
        return None
    budget.spend(8 * work_of_a_pass(cells) + _WORK_PER_ENTRY * (floats + folding))
    shape = 3, len(segments), height, lanes.WIDTH
    tables = BandTables(
        link,
        int(levels.min()) - span,
        np.exp(-cells.step * np.arange(3 * (reach + height))),
        segments.searchsorted(np.arange(count + 1) * bands),
        np.full(len(segments), -1),
        np.full(len(segments), levels.max()),
        np.full(len(segments), levels.min()),
        lanes.zeros(*shape),
        np.zeros((len(segments), lanes.WIDTH)),
        np.zeros((len(segments), lanes.WIDTH)),
        pairs.searchsorted(np.arange(count + 1) * count),
        pairs % count,
        np.zeros((3, len(pairs), 2 * reach + 1)),
        np.zeros(count),
        np.bincount(cells.row[kept], cells.peak[kept], count).astype(float),
    )
    np.minimum.at(tables.lowest, segment_of, levels[cells.starts[kept]])
    np.maximum.at(tables.highest, segment_of, levels[cells.starts[kept + 1] - 1])
    revenues = tabulate_revenues(cells, kept, usual[kept] + tables.origin, height)
    tables.revenue[EXACT, segment_of, :, position % lanes.WIDTH] = revenues
    peaks = np.zeros_like(tables.remaining)
    peaks[segment_of, position % lanes.WIDTH] = cells.peak[kept]
    _chain_segments(tables, peaks, segments % bands, np.full(bands, -1))
    if len(pairs):
        _fill_pairs(cells, levels, tables, tops, pair_of)
        best = tables.pair_losses[EXACT].max(axis=1)
        tables.pair_losses[EXACT] -= best[:, None]
        tables.pair_peaks[:] = np.bincount(tables.partner, best, count)
        tables.worth[:] += tables.pair_peaks
        _fill_envelopes(tables.pair_losses)
    _fill_envelopes(tables.revenue)
    return tables


def _fill_envelopes(table: Floats) -> None:
    np.maximum.accumulate(table[EXACT], axis=1, out=table[DOWNWARD])
    np.maximum.accumulate(table[EXACT, :, ::-1], axis=1, out=table[UPWARD, :, ::-1])


@kernel
def _chain_segments(tables: BandTables, peaks: Floats, band_of: Ints, following: Ints) -> None:
    for segment in range(len(band_of) - 1, -1, -1):
        after, following[band_of[segment]] = following[band_of[segment]], segment
        if after >= 0:
            tables.previous[after] = segment
            for lane in range(lanes.WIDTH):
                tables.next_peak[segment, lane] = peaks[after, lane]
                tables.remaining[segment, lane] = peaks[after, lane] + tables.remaining[after, lane]


@kernel
def _fill_pairs(cells: Cells, levels: Ints, tables: BandTables, tops: Ints, pair_of: Ints) -> None:
    reach = tables.pair_losses.shape[2] // 2
    for index in range(len(tops)):
        for difference in range(-reach, reach + 1):
            best = 0.0
            for side in range(2):
                tight, other = tops[index] + side, tops[index] + 1 - side
                match = cells.starts[other]
                for atom in range(cells.starts[tight], cells.starts[tight + 1]):
                    level = levels[atom] + (-difference if side else difference)
                    while match < cells.starts[other + 1] and levels[match] < level:
                        match += 1
                    earned = cells.price[atom] * cells.buyers[atom]
                    if match < cells.starts[other + 1]:
                        full = cells.price[match] * cells.buyers[match]
                        earned += full * tables.decay[levels[match] - level]
                    best = max(best, earned)
            tables.pair_losses[EXACT, pair_of[index], difference + reach] += best
