"""Variable elimination, for tables shaped like a reduction's: one rich column and many pairs.

Hold the *anchor* column, in which every row has a cell, at level 0. Every other column has two
cells, and so depends only on the difference of two rows. If a row's anchor cell outweighs what
its pairs can gain, few of its levels are worth keeping. Rows are then maximised out one by one,
which is quick when the graph of pairs is thin, as a ring, a wheel or a strip is.
"""

import heapq
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from exact.core.cells import Cells, respond
from exact.core.method import Method, Prospect, Role, Slices, pause_if_due
from exact.core.revenues import revenues_at, tabulate_revenues
from exact.core.state import TableState
from exact.search.shapes import MANY_ROWS
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget

_MAX_SPAN, _MAX_COLUMNS = 16, 50_000
_DEPTH, _MOVES = 40, 6  # in levels: how far below the bids to look, and the longest move weighed
_MAX_ENTRIES, _MAX_TOTAL_ENTRIES = 2**24, 2**29  # of one table, and of all
_WORK_PER_ROW, _WORK_PER_ENTRY = 3e-4, 3e-8
_TIE = 1e-13  # of its swing, that a row may lose: a reduction's levels often tie exactly


class _Term(NamedTuple):
    """Revenue as a table with an axis for each of some rows, in rising order."""

    rows: tuple[int, ...]
    revenue: Floats


def _supports(cells: Cells) -> bool:
    """Russian doll search is quicker on few rows."""
    if cells.rows <= MANY_ROWS or np.ptp(cells.level) > _MAX_SPAN:
        return False
    *pairs, anchor = np.sort(np.diff(cells.column_starts)[: _MAX_COLUMNS + 1]).tolist()
    return anchor == cells.rows and set(pairs) == {2} and len(pairs) < _MAX_COLUMNS


def search_by_elimination(cells: Cells, state: TableState, budget: Budget) -> Slices:
    """It does nothing if the anchor is too light, or the graph too dense."""
    plan = _plan(cells)
    if plan is None:
        return
    windows, terms, order = plan
    place, waiting = np.argsort(order), defaultdict(list)
    for term in terms:
        waiting[min(term.rows, key=place.__getitem__)].append(term)
    best_choices = []
    for row in order:
        yield from pause_if_due(budget)
        joined = _sum(waiting.pop(row), windows)
        budget.spend(_WORK_PER_ROW + _WORK_PER_ENTRY * joined.revenue.size)
        axis, others = joined.rows.index(row), tuple(k for k in joined.rows if k != row)
        best_choices.append((row, others, joined.revenue.argmax(axis).astype(np.int8)))
        if others:
            waiting[min(others, key=place.__getitem__)].append(
                _Term(others, joined.revenue.max(axis))
            )
    choice = np.zeros(cells.rows, np.int64)
    for row, others, best in reversed(best_choices):
        choice[row] = best[tuple(choice[list(others)])]
    rows = np.array([window[index] for window, index in zip(windows, choice, strict=True)])
    state.offer(respond(cells, rows)[0], rows)
    state.offer_bound(state.revenue)


def _plan(cells: Cells) -> tuple[list[Ints], list[_Term], list[int]] | None:
    model = _model(cells)
    if model is None:
        return None
    windows, terms = model
    sizes = [len(window) for window in windows]
    order = _order(sizes, terms, as_one_front=False) or _order(sizes, terms, as_one_front=True)
    return None if order is None else (windows, terms, order)


def _model(cells: Cells) -> tuple[list[Ints], list[_Term]] | None:
    """Each row's window of levels, which together hold an optimum, and the terms of the revenue."""
    anchor, span = int(np.diff(cells.column_starts).argmax()), int(np.ptp(cells.level))
    pairs = _Pairs(cells, np.delete(cells.column_starts[:-1], anchor))
    gains, swings = pairs.gains(span)
    levels = np.arange(cells.level.min() - _DEPTH, cells.level.max() + 2)
    windows, terms = [], []
    for row in range(cells.rows):
        earned = revenues_at(cells, cells.column_starts[anchor] + row, levels)
        losses = earned.max() - earned + _TIE * swings[row]
        if min(losses[0], losses[-1]) < swings[row]:  # Levels beyond these lose even more.
            return None
        # A level is dropped if one of the anchor cell's best does as well, whatever the others do.
        is_best = earned >= earned.max() - _TIE * swings[row]
        moves = (levels[:, None] - levels[is_best]).clip(-_MOVES - 1, _MOVES + 1)
        is_kept = is_best | (losses[:, None] < gains[row, moves + _MOVES + 1]).all(axis=1)
        windows.append(levels[is_kept])
        terms.append(_Term((row,), earned[is_kept]))
    reach = int(np.ptp(np.concatenate(windows)))
    for (one, other), revenue in zip(pairs.rows.tolist(), pairs.revenues(reach), strict=True):
        terms.append(_Term((one, other), revenue[windows[one][:, None] - windows[other] + reach]))
    return windows, terms


class _Pairs:
    """The two-cell columns, added up for each pair of `rows`. `tops` are their first cells."""

    def __init__(self, cells: Cells, tops: Ints) -> None:
        self._cells, self._tops = cells, tops
        keys = cells.row[tops] * cells.rows + cells.row[tops + 1]
        keys, self._pair_of = np.unique(keys, return_inverse=True)
        self.rows = np.stack(np.divmod(keys, cells.rows), axis=1)

    def revenues(self, reach: int) -> Floats:
        """[pair, difference + reach], where the columns best-respond."""
        cells = self._cells
        lowest = np.full(len(self._tops), cells.level.min() - reach)
        end = int(np.ptp(cells.level)) + 2 * reach + 1
        first, second = (
            tabulate_revenues(cells, self._tops + k, lowest, end).T.copy() for k in (0, 1)
        )
        sums = (
            first[max(0, d) : end + min(0, d)] + second[max(0, -d) : end - max(0, d)]
            for d in range(-reach, reach + 1)
        )
        return np.array([np.bincount(self._pair_of, each.max(axis=0)) for each in sums], float).T

    def gains(self, span: int) -> tuple[Floats, Floats]:
        """The most that a row's pairs gain if it moves k levels, and its *swing*: by any move.

        The first is [row, k + _MOVES + 1], with the swing at both ends. Past a difference of `span`
        a pair falls ever more slowly, towards the sum of its columns' richer cells.
        """
        cells, revenues = self._cells, self.revenues(span + _MOVES)
        richer = np.maximum(cells.peak[self._tops], cells.peak[self._tops + 1])
        swing = revenues.max(axis=1) - np.bincount(self._pair_of, richer)
        changes = [revenues[:, k:] - revenues[:, :-k] for k in range(1, _MOVES + 1)]
        down = [-change.min(axis=1, initial=0) for change in reversed(changes)]
        up = [change.max(axis=1, initial=0) for change in changes]
        of_first = np.array([swing, *down, 0 * swing, *up, swing]).T
        gains = np.zeros((cells.rows, of_first.shape[1]))
        np.add.at(gains, self.rows[:, 0], of_first)
        np.add.at(gains, self.rows[:, 1], of_first[:, ::-1])
        return gains, gains[:, 0]


def _order(sizes: list[int], terms: list[_Term], as_one_front: bool) -> list[int] | None:
    """Always the row with the fewest neighbours left. None if the tables would be too large.

    Keeping to the neighbours of rows already gone is better on strips, and worse on most graphs.
    """
    neighbours: list[set[int]] = [set() for _ in sizes]
    for term in terms:
        for row in term.rows:
            neighbours[row].update(term.rows)
    heap = sorted((as_one_front, len(around), row) for row, around in enumerate(neighbours))
    order, total = [], 0
    while heap:
        _, count, row = heapq.heappop(heap)
        if count != len(around := neighbours[row]):
            continue
        entries = math.prod(sizes[other] for other in around)
        total += entries
        if count > 30 or entries > _MAX_ENTRIES or total > _MAX_TOTAL_ENTRIES:
            return None
        order.append(row)
        neighbours[row] = set()
        for other in around - {row}:
            neighbours[other] = (neighbours[other] | around) - {row}
            heapq.heappush(heap, (False, len(neighbours[other]), other))
    return order


def _sum(terms: list[_Term], windows: list[Ints]) -> _Term:
    rows = tuple(sorted({row for term in terms for row in term.rows}))
    total = np.zeros([1] * len(rows))
    for term in sorted(terms, key=lambda term: term.revenue.size):
        shape = [len(windows[row]) if row in term.rows else 1 for row in rows]
        total = total + term.revenue.reshape(shape)
    return _Term(rows, total)


ELIMINATION = Method(
    "elimination",
    Role.SEARCH,
    Cells,
    search_by_elimination,
    _supports,
    lambda _: Prospect.LIKELY,
)
