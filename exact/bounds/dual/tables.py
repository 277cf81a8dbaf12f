"""For each cell, the most that it earns with its row in one interval and its column in another."""

from typing import NamedTuple

from exact.bounds.dual.sides import Intervals
from exact.core.cells import Cells
from exact.core.revenues import most_between
from mrpop.arrays import Floats, Ints
from mrpop.runtime import lanes
from mrpop.runtime.compiled import kernel


class IntervalTables(NamedTuple):
    """From `starts[cell]` on: for each column interval, a line of the row's intervals."""

    starts: Ints
    values: Floats


@kernel
def fill_tables(
    cells: Cells,
    peaks: Floats,
    rows: Intervals,
    columns: Intervals,
    tables: IntervalTables,
    old: IntervalTables,
    old_widths: Ints,
    old_row: Ints,
    old_column: Ints,
    first: int,
    end: int,
) -> None:
    """An entry is copied where both intervals have a place in the old tables, which −1 denies."""
    for cell in range(first, end):
        row, column, slot = cells.row[cell], cells.column[cell], tables.starts[cell]
        for t in range(columns.starts[column], columns.starts[column + 1]):
            line = old.starts[cell] + old_column[t] * old_widths[row]
            for s in range(rows.starts[row], rows.starts[row + 1]):
                if old_column[t] >= 0 and old_row[s] >= 0:
                    tables.values[slot] = old.values[line + old_row[s]]
                else:
                    low, high = rows.low[s] + columns.low[t], rows.high[s] + columns.high[t]
                    tables.values[slot] = most_between(cells, peaks, cell, low, high)
                slot += 1
            while slot % lanes.WIDTH:
                tables.values[slot] = tables.values[slot - 1]
                slot += 1
