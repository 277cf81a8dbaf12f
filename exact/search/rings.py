"""A block that is one ring of cells, in which every row and every column has two.

Going round, the reserves are added and taken away in turn, and must come to zero; nothing else ties
them. By the vertex lemma all cells but one are tight, and that *free* cell takes up the difference.
"""

from typing import NamedTuple

import numpy as np

from exact.core.cells import Cells, owners, respond, summits, work_of_a_pass
from exact.core.method import Method, Prospect, Role, Slices, pause_if_due
from exact.core.revenues import earnings, revenues_at
from exact.core.splitting.biconnected import find_blocks, levels_for
from exact.core.state import TableState
from exact.search.shapes import FEW_ROWS
from mrpop.arrays import Ints
from mrpop.runtime.budget import Budget

_MAX_CHOICES = 200_000
_WORK_PER_CHOICE, _WORK_PER_FREE_CELL = 5e-7, 3e-5
_CAP_GROWTH, _CAPS = 1.5, 16


class _Choice(NamedTuple):
    """The cells that leave their best prices, with their new levels, and what they lose by it."""

    loss: float
    moved: tuple[tuple[int, int], ...]


Choices = dict[int, _Choice]  # the cheapest for each signed sum of the reserves


class _TooManyChoices(Exception):
    """Too many choices of tight bids lose too little to be ruled out."""


def _is_long_ring(cells: Cells) -> bool:
    """The other searches are quicker on a short one."""
    sides = cells.row, cells.column
    return cells.rows > FEW_ROWS and all((np.bincount(side) == 2).all() for side in sides)


def search_ring(cells: Cells, state: TableState, budget: Budget) -> Slices:
    ring, total = _Ring(cells, budget), cells.peak.sum()
    # Small caps on the loss are quick, and lower the loss to beat. The last can drop any cell.
    for cap in cells.peak.min() * _CAP_GROWTH ** np.arange(1.0 - _CAPS, 1):
        try:
            yield from ring.try_within(cap)
        except _TooManyChoices:
            return
        rows = levels_for(find_blocks(cells), ring.reserves())[: cells.rows]
        state.offer(respond(cells, rows)[0], rows)
        budget.spend(4 * work_of_a_pass(cells))
        if ring.best.loss <= cap:
            state.offer_bound(state.revenue)
            return
        state.offer_bound(total - cap)


class _Ring:
    def __init__(self, cells: Cells, budget: Budget) -> None:
        self._cells, self._budget, self._signs = cells, budget, _signs(cells)
        self._best_levels = cells.level[summits(cells)]
        self._excess = sum((self._signs * self._best_levels).tolist())
        self._cap = 0.0
        self._options: dict[int, list[tuple[float, int]]] = {}  # a cell's other tight levels
        levels = self._best_levels - self._signs * self._excess
        losses = cells.peak - earnings(cells, levels)
        free = int(losses.argmin())
        self.best = _Choice(losses[free], ((free, levels[free]),))

    def reserves(self) -> Ints:
        reserves: Ints = self._best_levels.copy()
        for cell, level in self.best.moved:
            reserves[cell] = level
        return reserves

    def try_within(self, cap: float) -> Slices:
        """Try every choice whose tight cells lose less than this."""
        cells, cell_of = self._cells, owners(self._cells)
        costs = cells.peak[cell_of] - cells.price * cells.buyers
        self._cap, self._options = cap, {}
        for atom in np.flatnonzero((costs < cap) & (cells.level != self._best_levels[cell_of])):
            self._options.setdefault(cell_of[atom], []).append((costs[atom], cells.level[atom]))
        if self._options:
            yield from self._free_one_of(range(len(cells.row)), {self._excess: _Choice(0.0, ())})

    def _free_one_of(self, part: range, others: Choices) -> Slices:
        """Halving the part leaves each cell out in turn, with few joins."""
        if len(part) == 1:
            self._free(part[0], others)
            return
        halves = part[: len(part) // 2], part[len(part) // 2 :]
        for free, tight in (halves, halves[::-1]):
            choices = others
            for cell in filter(self._options.__contains__, tight):
                if (joins := len(choices) * len(self._options[cell])) > _MAX_CHOICES:
                    raise _TooManyChoices
                yield from pause_if_due(self._budget)
                self._budget.spend(_WORK_PER_CHOICE * joins)
                choices = self._joined(choices, cell)
            yield from self._free_one_of(free, choices)

    def _joined(self, before: Choices, cell: int) -> Choices:
        choices, too_much = dict(before), _Choice(min(self._cap, self.best.loss), ())
        for cost, level in self._options[cell]:
            shift = int(self._signs[cell] * (level - self._best_levels[cell]))
            for total, (loss, moved) in before.items():
                if loss + cost < choices.get(total + shift, too_much).loss:
                    choices[total + shift] = _Choice(loss + cost, (*moved, (cell, level)))
        return choices

    def _free(self, cell: int, others: Choices) -> None:
        cells, choices = self._cells, list(others.values())
        self._budget.spend(_WORK_PER_FREE_CELL + _WORK_PER_CHOICE * len(choices))
        levels = self._best_levels[cell] - self._signs[cell] * np.array(list(others))
        losses = cells.peak[cell] - revenues_at(cells, cell, levels) + [c.loss for c in choices]
        if losses[index := losses.argmin()] < self.best.loss:
            self.best = _Choice(losses[index], (*choices[index].moved, (cell, levels[index])))


def _signs(cells: Cells) -> Ints:
    """1 and −1 in turn around the ring. The cells of column j are 2j and 2j + 1."""
    by_row = np.argsort(cells.row, kind="stable")
    in_same_row = np.empty_like(by_row)
    in_same_row[by_row] = by_row[np.arange(len(by_row)) ^ 1]
    signs, cell = np.zeros_like(by_row), 0
    while not signs[cell]:
        signs[cell], signs[cell ^ 1] = 1, -1
        cell = in_same_row[cell ^ 1]
    return signs


RING = Method("ring", Role.SEARCH, Cells, search_ring, _is_long_ring, lambda _: Prospect.LIKELY)
