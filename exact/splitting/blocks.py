"""A table as blocks that are solved apart, with an incumbent and a bound for each."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from exact.cells import Cells, by_richness, respond, restrict, summits, work_of_a_pass
from exact.outcome import Outcome
from exact.revenues import earnings
from exact.search.placing.bands import MAX_DOLL_ROWS
from exact.splitting.biconnected import find_blocks, levels_for
from exact.step import Runner
from mrpop.arrays import Floats, Ints, group_by_code
from mrpop.runtime.budget import Budget

_MAX_ORDERED_CELLS = 10_000_000
_RECENCY = 0.9


@dataclass
class Block:
    """`origin` has each cell's place in the table, and `runners` the steps that have begun."""

    cells: Cells
    origin: Ints
    outcome: Outcome
    runners: dict[str, Runner] = field(default_factory=dict)


class SplitTable:
    """A block is closed once its bound is within `slack` of its revenue."""

    def __init__(self, cells: Cells, budget: Budget, slack: float = 0.0) -> None:
        self.cells, self._budget, self._slack = cells, budget, slack
        self._tree = find_blocks(cells)
        self._bounds = np.bincount(self._tree.of_cell, cells.peak)
        self._starts, self._order = group_by_code(
            self._tree.of_cell.astype(np.int32), len(self._bounds)
        )
        self._is_open = np.diff(self._starts) > 1
        self._reserves = cells.level[summits(cells)]
        self._revenues = np.where(self._is_open, 0.0, self._bounds)
        self._reserves[self._is_open[self._tree.of_cell]] = 0
        self._begun: dict[int, Block] = {}
        self._current: tuple[int, Outcome] | None = None
        budget.spend(6 * work_of_a_pass(cells))

    @property
    def is_closed(self) -> bool:
        return not self._is_open.any()

    @property
    def open_bound(self) -> float:
        return float(self._bounds[self._is_open].sum())

    def totals(self) -> tuple[float, float]:
        """The revenue reached and the bound, at this moment. Any thread may ask."""
        revenue, bound = self._revenues.sum(), self._bounds.sum()
        if current := self._current:
            number, outcome = current
            revenue += outcome.revenue - self._revenues[number]
            bound += outcome.bound - self._bounds[number]
        return float(revenue), float(bound)

    def rows(self) -> Ints:
        return levels_for(self._tree, self._reserves)[: self.cells.rows]

    def start_from(self, rows: Ints) -> None:
        """Take from this solution every block in which it is better."""
        cells = self.cells
        reserves = rows[cells.row] + respond(cells, rows)[1][cells.column]
        revenues = np.bincount(self._tree.of_cell, earnings(cells, reserves))
        is_better = self._is_open & (revenues >= self._revenues)
        self._revenues[is_better] = revenues[is_better]
        self._reserves = np.where(is_better[self._tree.of_cell], reserves, self._reserves)

    def open_blocks(self) -> Iterator[Block]:
        """Small ones first, while the budget lasts, for the caller to improve their outcomes."""
        sizes = np.diff(self._starts)
        for number in sorted(np.flatnonzero(self._is_open).tolist(), key=sizes.__getitem__):
            if self._budget.expired:
                return
            block = self._begun.pop(number, None) or self._arranged(number)
            cells, outcome = block.cells, block.outcome
            rows = levels_for(find_blocks(cells), self._reserves[block.origin])[: cells.rows]
            outcome.offer_rows(respond(cells, rows)[0], rows)
            self._budget.spend(10 * work_of_a_pass(cells))
            self._current = number, outcome
            yield block
            revenue, columns = respond(cells, outcome.rows)
            self._reserves[block.origin] = outcome.rows[cells.row] + columns[cells.column]
            self._revenues[number], self._bounds[number] = revenue, outcome.bound
            self._is_open[number], self._current = not outcome.is_closed(), None
            if self._is_open[number]:
                self._begun[number] = block

    def _arranged(self, number: int) -> Block:
        chosen = self._order[self._starts[number] : self._starts[number + 1]].astype(np.int64)
        cells, origin = arrange(self.cells, chosen)
        nothing = np.zeros(cells.rows, np.int64)
        return Block(cells, origin, Outcome(nothing, -1.0, self._bounds[number], self._slack))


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
