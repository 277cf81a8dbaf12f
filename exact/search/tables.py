"""Revenue tabulated level by level, for the Russian doll search.

Columns are packed eight to a block, and a row has a table only for the blocks it has cells in. A
column with just two cells is folded into a table of what it earns by the two rows' difference.
"""

from typing import NamedTuple

import numpy as np

from exact.cells import Cells, column_count, widest_hop
from mrpop import lanes
from mrpop.arrays import Floats, Ints
from mrpop.compiled import kernel

# A table holds the revenue at each level, the most at any level from there up, and from there down.
EXACT, UPWARD, DOWNWARD = range(3)

_MAX_FLOATS = 40_000_000
_MAX_FOLDING_STEPS = 50_000_000
MAX_DOLL_ROWS = 500


class Tables(NamedTuple):
    """Levels are measured from each row's and column's usual level, so the search starts near 0.

    Row i has the patches `patch_starts[i]` to `patch_starts[i + 1]`, one for each of its blocks.
    `revenue` is [kind, patch, level − origin, lane]; below its first level it falls by `decay`.
    """

    hop: int
    origin: int
    decay: Floats
    patch_starts: Ints
    previous: Ints  # the patch of the same block in the nearest earlier row, or -1
    lowest: Ints  # bid level in the patch
    highest: Ints
    revenue: Floats
    # [patch, lane]: the most that all later rows can earn in the column, and the block's next row.
    later: Floats
    upcoming: Floats
    # Row i's pairs with earlier rows are `pair_starts[i]` to `pair_starts[i + 1]`.
    pair_starts: Ints
    partner: Ints
    shortfall: Floats  # [kind, pair, difference + reach]: revenue less the pair's best
    promised: Floats  # [row]: the best of its pairs with later rows
    worth: Floats  # [row]: the most it adds to the later rows, those pairs included


def tabulate(cells: Cells, rows: Ints, columns: Ints) -> Tables | None:
    """Tables around these usual levels, or None if they would be too large."""
    count = cells.rows
    levels = cells.level - np.repeat(rows[cells.row] + columns[cells.column], np.diff(cells.starts))
    hop, span = widest_hop(cells, levels), int(np.ptp(levels)) + 1
    is_folded = (np.diff(cells.column_starts) == 2) & (count > 2)
    tops = cells.column_starts[:-1][is_folded]
    pairs, pair_of = np.unique(cells.row[tops + 1] * count + cells.row[tops], return_inverse=True)
    kept = np.flatnonzero(~is_folded[cells.column])
    position = np.cumsum(~is_folded)[cells.column[kept]] - 1
    blocks = lanes.blocks_for(column_count(cells))
    keys = cells.row[kept] * blocks + position // lanes.WIDTH
    patches, patch_of = np.unique(keys, return_inverse=True)

    reach, height = (count - 1) * hop + 1, 3 * span + 1
    floats = len(patches) * lanes.WIDTH * (3 * height + reach) + 3 * len(pairs) * 2 * reach
    folding = 2 * reach * (cells.starts[tops + 2] - cells.starts[tops]).sum()
    if count > MAX_DOLL_ROWS or floats > _MAX_FLOATS or folding > _MAX_FOLDING_STEPS:
        return None
    shape = 3, len(patches), height, lanes.WIDTH
    tables = Tables(
        hop,
        int(levels.min()) - span,
        np.exp(-cells.step * np.arange(3 * (reach + height))),
        patches.searchsorted(np.arange(count + 1) * blocks),
        np.full(len(patches), -1),
        np.full(len(patches), levels.max()),
        np.full(len(patches), levels.min()),
        lanes.zeros(*shape),
        np.zeros((len(patches), lanes.WIDTH)),
        np.zeros((len(patches), lanes.WIDTH)),
        pairs.searchsorted(np.arange(count + 1) * count),
        pairs % count,
        np.zeros((3, len(pairs), 2 * reach + 1)),
        np.zeros(count),
        np.bincount(cells.row[kept], cells.peak[kept], count).astype(float),
    )
    _fill_patches(cells, levels, tables, kept, patch_of, position % lanes.WIDTH)
    peaks = np.zeros_like(tables.later)
    peaks[patch_of, position % lanes.WIDTH] = cells.peak[kept]
    _chain_patches(tables, peaks, patches % blocks, np.full(blocks, -1))
    if len(pairs):
        _fill_pairs(cells, levels, tables, tops, pair_of)
        best = tables.shortfall[EXACT].max(axis=1)
        tables.shortfall[EXACT] -= best[:, None]
        tables.promised[:] = np.bincount(tables.partner, best, count)
        tables.worth[:] += tables.promised
        _fill_envelopes(tables.shortfall)
    _fill_envelopes(tables.revenue)
    return tables


def _fill_envelopes(table: Floats) -> None:
    np.maximum.accumulate(table[EXACT], axis=1, out=table[DOWNWARD])
    np.maximum.accumulate(table[EXACT, :, ::-1], axis=1, out=table[UPWARD, :, ::-1])


@kernel
def _fill_patches(
    cells: Cells, levels: Ints, tables: Tables, kept: Ints, patch_of: Ints, lane_of: Ints
) -> None:
    for index in range(len(kept)):
        cell, patch, lane = kept[index], patch_of[index], lane_of[index]
        first, end = cells.starts[cell], cells.starts[cell + 1]
        tables.lowest[patch] = min(tables.lowest[patch], levels[first])
        tables.highest[patch] = max(tables.highest[patch], levels[end - 1])
        level = tables.origin
        for atom in range(first, end):
            while level <= levels[atom]:
                earned = cells.price[atom] * cells.buyers[atom] * tables.decay[levels[atom] - level]
                tables.revenue[EXACT, patch, level - tables.origin, lane] = earned
                level += 1


@kernel
def _chain_patches(tables: Tables, peaks: Floats, block_of: Ints, following: Ints) -> None:
    for patch in range(len(block_of) - 1, -1, -1):
        after, following[block_of[patch]] = following[block_of[patch]], patch
        if after >= 0:
            tables.previous[after] = patch
            for lane in range(lanes.WIDTH):
                tables.upcoming[patch, lane] = peaks[after, lane]
                tables.later[patch, lane] = peaks[after, lane] + tables.later[after, lane]


@kernel
def _fill_pairs(cells: Cells, levels: Ints, tables: Tables, tops: Ints, pair_of: Ints) -> None:
    reach = tables.shortfall.shape[2] // 2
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
            tables.shortfall[EXACT, pair_of[index], difference + reach] += best
