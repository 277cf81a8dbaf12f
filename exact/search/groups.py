"""A bound at any size: split one side into groups, and add up the groups' own bounds."""

from bisect import bisect_right

import numpy as np

from exact.cells import Cells, by_richness, respond, restrict
from exact.outcome import Outcome
from exact.search.proof import Proof
from mrpop.arrays import Ints
from mrpop.runtime.budget import Budget

_SLACK = 0.02  # of the gap, shared among the groups: their optima need not be exact


class GroupBound:
    """Ever larger groups, while they are easier than the whole. `size` is the one under way."""

    def __init__(self, cells: Cells, outcome: Outcome) -> None:
        self._cells, self._outcome = cells, outcome
        self._side: _Side | None = None
        self.size, self.bound, self.is_exhausted = 2, float(cells.peak.sum()), False

    def advance(self, budget: Budget) -> None:
        side = self._side = self._side or self._better_side(budget)
        while not self.is_exhausted and side.solve_groups(self.size, self._outcome, budget):
            self.size += max(1, self.size // 4)
            self.is_exhausted = self.size > 0.7 * self._cells.rows
        self.bound = side.bound()

    def _better_side(self, budget: Budget) -> "_Side":
        """Where a few labels hold most of the money, their side keeps most of the conflicts."""
        cells, rows = self._cells, self._outcome.rows
        sides = [
            _Side(cells, cells.row, cells.column, rows),
            _Side(cells, cells.column, cells.row, respond(cells, rows)[1]),
        ]
        seconds = budget.remaining / 2
        for side in sides:
            with budget.share(seconds) as stage:
                side.solve_groups(2, self._outcome, stage)
        return min(sides, key=_Side.bound)


class _Side:
    """Runs of labels, richest first, and what solving each takes off the unrestricted revenue."""

    def __init__(self, cells: Cells, own: Ints, other: Ints, incumbent: Ints) -> None:
        self._cells, self._other = cells, other
        self._rank = by_richness(own, cells.peak)
        self._order = np.argsort(self._rank, kind="stable")
        self._starts = np.r_[0, np.bincount(self._rank).cumsum()]
        self._incumbent = incumbent[own[self._order[self._starts[:-1]]]]
        self._savings: dict[tuple[int, int], float] = {}
        self._solved: dict[int, int] = {}  # How many labels are done, for each size of group.

    def solve_groups(self, size: int, outcome: Outcome, budget: Budget) -> bool:
        """Go on with the groups of this size. Says whether they are all done."""
        labels, total = len(self._starts) - 1, self._cells.peak.sum()
        gap, refreshed = outcome.bound - outcome.revenue, budget.seconds
        for first in range(self._solved.get(size, 0), labels - 1, size):
            if budget.expired:
                break
            end = min(first + size, labels)
            chosen = self._order[self._starts[first] : self._starts[end]]
            columns = np.unique(self._other[chosen], return_inverse=True)[1]
            group = restrict(self._cells, chosen, self._rank[chosen] - first, columns)[0]
            proof = Proof(group)
            proof.offer(self._incumbent[first:end])
            proof.attempt(budget, _SLACK * gap * (group.peak.sum() / total + size / labels))
            saving = group.peak.sum() - proof.totals()[1]
            self._savings[first, end] = max(saving, self._savings.get((first, end), 0.0))
            self._solved[size] = first if budget.expired else end
            if budget.seconds > refreshed + 1:
                outcome.bound, refreshed = min(outcome.bound, self.bound()), budget.seconds
        outcome.bound = min(outcome.bound, self.bound())
        return self._solved.get(size, 0) >= labels - 1

    def bound(self) -> float:
        """Take the disjoint runs that save most, by dynamic programming over where they end."""
        ends, saved = [0], [0.0]
        for (first, end), saving in sorted(self._savings.items(), key=lambda run: run[0][1]):
            saved.append(max(saved[-1], saved[bisect_right(ends, first) - 1] + saving))
            ends.append(end)
        return float(self._cells.peak.sum() - saved[-1])
