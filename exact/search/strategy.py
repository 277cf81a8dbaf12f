"""How one block is laid out for search, and which of the three searches suits it."""

from itertools import cycle

import numpy as np

from exact.cells import Cells, by_richness, restrict, widest_link
from exact.outcome import Outcome
from exact.search import boxes
from exact.search.dolls import search_dolls
from exact.search.tables import MAX_DOLL_ROWS
from exact.search.trees import fits_trees, search_trees
from mrpop.arrays import Floats, Ints
from mrpop.clock import Clock

_COARSE_LEVELS = 64
_TABULATED_LEVELS = 400
_MAX_ORDERED_CELLS = 10_000_000
_RECENCY = 0.9
_RACED_ROWS = 8
_FIRST_TURN = 0.15  # seconds


def arrange(cells: Cells, chosen: Ints) -> tuple[Cells, Ints]:
    """The chosen cells with their smaller side as rows, richest first, and where each came from."""
    peaks = cells.peak[chosen]
    sides = by_richness(cells.row[chosen], peaks), by_richness(cells.column[chosen], peaks)
    row, column = sorted(sides, key=np.max)
    area = (row.max() + 1) * (column.max() + 1)
    if 2 * len(chosen) < area <= _MAX_ORDERED_CELLS and row.max() < MAX_DOLL_ROWS:
        row = _neighbours_first(row, column, peaks)
    return restrict(cells, chosen, row, column)


def _neighbours_first(row: Ints, column: Ints, peaks: Floats) -> Ints:
    """Renumber sparse rows so that each shares much with those just before it, which bind it."""
    table = np.zeros((row.max() + 1, column.max() + 1))
    table[row, column] = np.sqrt(peaks)
    shared = table @ table.T
    pull, position = np.zeros(len(shared)), np.empty(len(shared), np.int64)
    for turn in range(len(shared)):
        chosen = pull.argmax()
        position[chosen] = turn
        pull = _RECENCY * pull + shared[chosen]
        pull[chosen] = -np.inf
    return position[row]


def can_search(cells: Cells) -> bool:
    is_coarse = widest_link(cells, cells.level) <= _TABULATED_LEVELS
    return cells.rows <= (MAX_DOLL_ROWS if is_coarse else boxes.MAX_ROWS)


def prove(cells: Cells, outcome: Outcome, clock: Clock, slack: float) -> None:
    """Improve the outcome in place. A block too large for every search is left as it is."""
    levels = widest_link(cells, cells.level)
    few_bids = len(cells.level) <= 2 * len(cells.row) and fits_trees(cells)
    is_coarse = levels <= (_COARSE_LEVELS if few_bids or cells.rows <= 4 else _TABULATED_LEVELS)
    if is_coarse and few_bids and cells.rows <= _RACED_ROWS:
        # Dolls usually win, but heavy tails leave rows free to drift, which trees do not mind.
        seconds = _FIRST_TURN
        for search in cycle((search_dolls, search_trees)):
            if outcome.finished or clock.expired:
                return
            with clock.share(seconds) as turn:
                search(cells, outcome, turn)
            seconds *= 2
    if is_coarse and search_dolls(cells, outcome, clock):
        return
    if few_bids:
        search_trees(cells, outcome, clock)
    elif cells.rows <= boxes.MAX_ROWS:
        boxes.search_boxes(cells, outcome, clock, slack)
