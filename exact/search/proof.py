"""The state of a whole search: an incumbent and a bound for each block."""

from collections.abc import Iterator

import numpy as np

from exact.cells import Cells, earnings, respond, summits
from exact.outcome import Outcome
from exact.search.blocks import find_blocks, levels_for
from exact.search.strategy import arrange, prove
from mrpop.arrays import Ints, group_by_code
from mrpop.runtime.budget import Budget


class Proof:
    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self._blocks = find_blocks(cells)
        self._bounds = np.bincount(self._blocks.of_cell, cells.peak)
        self._starts, self._order = group_by_code(
            self._blocks.of_cell.astype(np.int32), len(self._bounds)
        )
        self._is_open = np.diff(self._starts) > 1
        self._reserves = cells.level[summits(cells)]
        self._revenues = np.where(self._is_open, 0.0, self._bounds)
        self._reserves[self._is_open[self._blocks.of_cell]] = 0
        self._current: tuple[int, Outcome] | None = None

    @property
    def finished(self) -> bool:
        return not self._is_open.any()

    @property
    def open_bound(self) -> float:
        return float(self._bounds[self._is_open].sum())

    def totals(self) -> tuple[float, float]:
        """The revenue reached and the bound, at this moment. Any thread may ask."""
        revenue, bound = self._revenues.sum(), self._bounds.sum()
        if current := self._current:
            block, outcome = current
            revenue += outcome.revenue - self._revenues[block]
            bound += outcome.bound - self._bounds[block]
        return float(revenue), float(bound)

    def rows(self) -> Ints:
        return levels_for(self._blocks, self._reserves)[: self.cells.rows]

    def offer(self, rows: Ints) -> None:
        """Take from this solution every block in which it is better."""
        cells = self.cells
        reserves = rows[cells.row] + respond(cells, rows)[1][cells.column]
        revenues = np.bincount(self._blocks.of_cell, earnings(cells, reserves))
        is_better = self._is_open & (revenues >= self._revenues)
        self._revenues[is_better] = revenues[is_better]
        self._reserves = np.where(is_better[self._blocks.of_cell], reserves, self._reserves)

    def open_blocks(self, budget: Budget) -> Iterator[tuple[Cells, Outcome]]:
        """Each unfinished block, small ones first, with an outcome for the caller to improve."""
        sizes = np.diff(self._starts)
        for block in sorted(np.flatnonzero(self._is_open).tolist(), key=sizes.__getitem__):
            if budget.expired:
                return
            chosen = self._order[self._starts[block] : self._starts[block + 1]].astype(np.int64)
            part, origin = arrange(self.cells, chosen)
            rows = levels_for(find_blocks(part), self._reserves[origin])[: part.rows]
            outcome = Outcome(rows, respond(part, rows)[0], self._bounds[block])
            self._current = block, outcome
            yield part, outcome
            revenue, columns = respond(part, outcome.rows)
            self._reserves[origin] = outcome.rows[part.row] + columns[part.column]
            self._revenues[block], self._bounds[block] = revenue, outcome.bound
            self._is_open[block], self._current = not outcome.finished, None

    def attempt(self, budget: Budget, slack: float = 0.0) -> None:
        for part, outcome in self.open_blocks(budget):
            prove(part, outcome, budget, slack)
