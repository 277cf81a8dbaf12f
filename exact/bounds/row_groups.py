"""A bound at any size: split one side into groups, and add up the groups' own bounds."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import islice

import numpy as np

from exact.cells import Cells, by_richness, respond, restrict
from exact.outcome import Outcome
from exact.splitting.blocks import SplitTable
from exact.splitting.groups import group_sizes, groups_of
from exact.step import Runner, Turns
from mrpop.arrays import Ints
from mrpop.runtime.budget import Budget

_SLACK = 0.02  # of the gap, shared among the groups: their optima need not be exact
_GROWTH, _LARGEST_SHARE = 1.25, 0.7  # Beyond that, the whole is hardly harder.

Proving = Callable[[SplitTable, Budget], Turns]


class GroupBound:
    """A step that has ever larger groups proved. `size` is that of the groups under way."""

    def __init__(self, proving: Proving) -> None:
        self._proving, self.size = proving, 2

    def __call__(self, cells: Cells, outcome: Outcome, budget: Budget) -> Turns:
        # Where a few labels hold most of the money, their side keeps most of the conflicts.
        sides = [
            _Side(cells, cells.row, cells.column, outcome.rows),
            _Side(cells, cells.column, cells.row, respond(cells, outcome.rows)[1]),
        ]
        pairs = {side: side.solve_groups(2, self._proving, outcome, budget) for side in sides}
        half = budget.remaining / 2
        for turns in pairs.values():
            Runner(turns, budget).take_turn(half)
        side = min(sides, key=_Side.bound)
        outcome.offer_bound(side.bound())
        yield from pairs[side]
        for size in islice(group_sizes(cells.rows, _GROWTH, _LARGEST_SHARE), 1, None):
            self.size = size
            yield from side.solve_groups(size, self._proving, outcome, budget)


class _Side:
    """Runs of labels, richest first, and what solving each takes off the unrestricted revenue."""

    def __init__(self, cells: Cells, own: Ints, other: Ints, incumbent: Ints) -> None:
        self._cells, self._other = cells, other
        self._rank = by_richness(own, cells.peak)
        self._order = np.argsort(self._rank, kind="stable")
        self._starts = np.r_[0, np.bincount(self._rank).cumsum()]
        self._incumbent = incumbent[own[self._order[self._starts[:-1]]]]
        self._savings: dict[range, float] = {}

    def solve_groups(self, size: int, proving: Proving, outcome: Outcome, budget: Budget) -> Turns:
        labels, total = len(self._incumbent), self._cells.peak.sum()
        slack = _SLACK * (outcome.bound - outcome.revenue)
        for run in groups_of(labels, size):
            if budget.expired:
                outcome.offer_bound(self.bound())
                yield
            group = self._cells_of(run)
            table = SplitTable(group, budget, slack * (group.peak.sum() / total + size / labels))
            table.start_from(self._incumbent[run.start : run.stop])
            for _ in proving(table, budget):
                self._note(run, table)
                outcome.offer_bound(self.bound())
                yield
            self._note(run, table)
        outcome.offer_bound(self.bound())

    def bound(self) -> float:
        """Take the disjoint runs that save most, by dynamic programming over where they end."""
        ends, saved = [0], [0.0]
        for run in sorted(self._savings, key=lambda run: run.stop):
            before = saved[bisect_right(ends, run.start) - 1]
            saved.append(max(saved[-1], before + self._savings[run]))
            ends.append(run.stop)
        return float(self._cells.peak.sum() - saved[-1])

    def _note(self, run: range, group: SplitTable) -> None:
        self._savings[run] = group.cells.peak.sum() - group.totals()[1]

    def _cells_of(self, run: range) -> Cells:
        chosen = self._order[self._starts[run.start] : self._starts[run.stop]]
        columns = np.unique(self._other[chosen], return_inverse=True)[1]
        return restrict(self._cells, chosen, self._rank[chosen] - run.start, columns)[0]
