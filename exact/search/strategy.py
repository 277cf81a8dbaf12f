"""How one block is laid out for search, and which searches get a turn at it."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from exact.cells import (
    Cells,
    by_richness,
    climb,
    column_count,
    respond,
    restrict,
    transpose,
    usual_levels,
    widest_link,
)
from exact.incumbent import annealed_rows
from exact.outcome import Outcome
from exact.search import boxes, zoom
from exact.search.dolls import search_dolls
from exact.search.elimination import search_by_elimination
from exact.search.rings import is_ring, search_ring
from exact.search.rotations import conflicts, search_rotations
from exact.search.tables import MAX_DOLL_ROWS
from exact.search.trees import fits_trees, search_trees
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget

_COARSE_LEVELS, _TABULATED_LEVELS = 64, 400  # in the widest link
_MAX_ORDERED_CELLS = 10_000_000
_RECENCY = 0.9
_BOX_ROWS, _TREE_ROWS = 4, 8
_FIRST_TURN, _LONG_FIRST_TURN, _ANNEALING_TURN = 0.2, 1.5, 0.5  # seconds
_RACE_TURNS = 2.0, 16.0
# Measured: rotations usually beat dolls above the first, and lattices seldom fail above the second.
_LEAST_LOSS, _EVEN = 0.11, 0.45

Search = Callable[[Cells, Outcome, Budget], object]
Turn = tuple[Search, float]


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


def prove(cells: Cells, outcome: Outcome, budget: Budget, slack: float) -> None:
    """Improve the outcome in place. A block too large for every search is left as it is."""
    for search, seconds in _turns(cells, outcome, slack):
        if outcome.finished or budget.expired:
            return
        with budget.share(seconds) as turn:
            search(cells, outcome, turn)


def _turns(cells: Cells, outcome: Outcome, slack: float) -> Iterator[Turn]:
    """What to try, and for how long. A search that cannot take the block returns at once."""
    if cells.rows > _BOX_ROWS and is_ring(cells):
        yield search_ring, math.inf
    levels = widest_link(cells, cells.level)
    few_bids = len(cells.level) <= 2 * len(cells.row) and fits_trees(cells)
    if cells.rows > zoom.MAX_ROWS:
        yield search_by_elimination, math.inf
        if levels <= _TABULATED_LEVELS:
            yield from _turns_for_many_rows(cells, outcome)
    else:
        yield from _turns_for_few_rows(cells, outcome, slack, levels, few_bids)
    if few_bids:
        yield search_trees, math.inf
    elif cells.rows <= boxes.MAX_ROWS:
        yield partial(boxes.search_boxes, slack=slack), math.inf


def _turns_for_many_rows(cells: Cells, outcome: Outcome) -> Iterator[Turn]:
    yield _climb, math.inf
    if _placing(cells, outcome) is search_rotations:
        yield search_dolls, _LONG_FIRST_TURN  # They need no incumbent, and lose only in long runs.
        yield _anneal, _ANNEALING_TURN
    yield _placing(cells, outcome), math.inf


def _turns_for_few_rows(
    cells: Cells, outcome: Outcome, slack: float, levels: int, few_bids: bool
) -> Iterator[Turn]:
    rival = search_trees if few_bids else partial(boxes.search_boxes, slack=slack)
    suits_rival = cells.rows <= (_TREE_ROWS if few_bids else _BOX_ROWS)
    single_bids = len(cells.level) < 1.2 * len(cells.row)
    # Most blocks are proved sooner than they could be given a good incumbent.
    if levels <= (_COARSE_LEVELS if suits_rival else _TABULATED_LEVELS):
        yield search_dolls, _FIRST_TURN
    if suits_rival:
        yield rival, _LONG_FIRST_TURN if single_bids and cells.rows < _TREE_ROWS else _FIRST_TURN

    if zoom.can_zoom(cells) or levels <= _TABULATED_LEVELS:
        yield _anneal, _ANNEALING_TURN
    placing = _placing(cells, outcome)
    on_lattice: list[Search] = [placing] if levels <= _TABULATED_LEVELS else []
    if zoom.can_zoom(cells):
        on_lattice.insert(0, partial(zoom.search_zoom, slack=slack, lister=placing))
    is_contested = cells.rows <= (_TREE_ROWS if few_bids else _BOX_ROWS + 2)
    if on_lattice and is_contested and (single_bids or _evenness(cells) < _EVEN):
        # Such rows may drift all over a lattice, which trees and boxes do not mind.
        for seconds in _RACE_TURNS:
            yield on_lattice[0], seconds
            yield rival, seconds
    for search in on_lattice:
        yield search, math.inf


def _evenness(cells: Cells) -> float:
    """What the poorest row has at stake, against the average row."""
    at_stake = conflicts(cells)
    return float(at_stake.min() / at_stake.mean())


def _placing(cells: Cells, outcome: Outcome) -> zoom.Lister:
    """Rotations need a full table in which even the poorest row has much to lose."""
    is_full = 2 * len(cells.row) > cells.rows * column_count(cells)
    lost = (cells.peak.sum() - outcome.revenue) / conflicts(cells).sum()
    suits = is_full and lost * _evenness(cells) > _LEAST_LOSS
    return search_rotations if suits else search_dolls


def _climb(cells: Cells, outcome: Outcome, budget: Budget) -> None:
    outcome.consider(*climb(cells, transpose(cells), usual_levels(cells)[0], budget))


def _anneal(cells: Cells, outcome: Outcome, budget: Budget) -> None:
    rows = annealed_rows(cells, budget)
    outcome.consider(respond(cells, rows)[0], rows)
