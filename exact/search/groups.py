"""A bound at any size: split one side into groups, and add up the groups' own bounds."""

from bisect import bisect_right

import numpy as np

from exact.cells import Cells, by_richness, respond, restrict
from exact.search.frontier import Outcome
from exact.search.proof import Proof
from mrpop.arrays import Ints
from mrpop.clock import Clock

_SLACK = 0.02  # of the gap, shared among the groups: their optima need not be exact


def bound_by_groups(cells: Cells, outcome: Outcome, clock: Clock) -> None:
    """Lower the outcome's bound with ever larger groups, while they are easier than the whole."""
    columns = respond(cells, outcome.rows)[1]
    sides = [
        _Side(cells, cells.row, cells.column, outcome.rows),
        _Side(cells, cells.column, cells.row, columns),
    ]
    for side in sides:
        with clock.share(0.25 * clock.remaining) as stage:
            side.solve_groups(2, outcome, stage)
    # Where a few labels hold most of the money, their side keeps most of the conflicts.
    side = min(sides, key=_Side.bound)
    size = 2 if side.is_behind else 3
    while size <= 0.7 * cells.rows and not clock.expired:
        side.solve_groups(size, outcome, clock)
        size += max(1, size // 4)


class _Side:
    """Runs of labels, richest first, and what solving each takes off the unrestricted revenue."""

    def __init__(self, cells: Cells, own: Ints, other: Ints, incumbent: Ints) -> None:
        self._cells, self._other = cells, other
        self._rank = by_richness(own, cells.peak)
        self._order = np.argsort(self._rank, kind="stable")
        self._starts = np.r_[0, np.bincount(self._rank).cumsum()]
        self._incumbent = incumbent[own[self._order[self._starts[:-1]]]]
        self._savings: dict[tuple[int, int], float] = {}
        self.is_behind = True

    def solve_groups(self, size: int, outcome: Outcome, clock: Clock) -> None:
        labels, total = len(self._starts) - 1, self._cells.peak.sum()
        gap, refreshed = outcome.bound - outcome.revenue, clock.seconds
        for first in range(0, labels - 1, size):
            if clock.expired:
                break
            end = min(first + size, labels)
            chosen = self._order[self._starts[first] : self._starts[end]]
            columns = np.unique(self._other[chosen], return_inverse=True)[1]
            group = restrict(self._cells, chosen, self._rank[chosen] - first, columns)[0]
            proof = Proof(group)
            proof.offer(self._incumbent[first:end])
            proof.attempt(clock, _SLACK * gap * (group.peak.sum() / total + size / labels))
            self._savings[first, end] = group.peak.sum() - proof.totals()[1]
            if clock.seconds > refreshed + 1:
                outcome.bound, refreshed = min(outcome.bound, self.bound()), clock.seconds
        self.is_behind = clock.expired
        outcome.bound = min(outcome.bound, self.bound())

    def bound(self) -> float:
        """Take the disjoint runs that save most, by dynamic programming over where they end."""
        ends, saved = [0], [0.0]
        for (first, end), saving in sorted(self._savings.items(), key=lambda run: run[0][1]):
            saved.append(max(saved[-1], saved[bisect_right(ends, first) - 1] + saving))
            ends.append(end)
        return float(self._cells.peak.sum() - saved[-1])
