"""Lowering the pair bound, on a lattice that is made finer whenever the work stalls."""

import math
from functools import cached_property

from exact.bound.lattice import MAX_FLOATS, Lattice
from exact.bound.pair_passing import BLOCK
from exact.cells import Cells
from exact.outcome import Outcome
from mrpop.runtime.budget import Budget

_FIRST_STATES, _MOST_STATES = 2 * BLOCK, 16 * BLOCK
_SPREADS = 5.5  # The lattice must reach the prices that cells would rather have, and go beyond.
_SWEEPS = 5  # between two bounds
_STALL = 0.015  # of the gap, in that many sweeps


class PairBound:
    def __init__(self, cells: Cells, outcome: Outcome) -> None:
        self._cells, self._outcome, self._latest = cells, outcome, math.inf
        self.bound, self.is_exhausted = float(cells.peak.sum()), False

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self._cells, self._outcome.rows)

    def advance(self, budget: Budget) -> None:
        while not (self.is_exhausted or budget.expired):
            self.step(budget)

    def step(self, budget: Budget) -> None:
        lattice = self._lattice
        if not len(lattice.pair_rows):
            self.is_exhausted = True
            return
        if lattice.states < _FIRST_STATES:
            self._lay(_FIRST_STATES)
        for _ in range(_SWEEPS):
            lattice.sweep(budget)
        before, self._latest = self._latest, lattice.certain_bound()
        self.bound = min(self.bound, self._latest)
        self._outcome.bound = min(self._outcome.bound, self.bound)
        gain, gap = before - self._latest, self._latest - self._outcome.revenue
        if gain < _STALL * gap and not budget.expired:
            fits = lattice.states < _MOST_STATES and 2 * lattice.split.gave.size <= MAX_FLOATS
            if fits and lattice.stride > 1:
                self._lay(2 * lattice.states)
            else:
                self.is_exhausted = gain <= 1e-5 * gap

    def _lay(self, states: int) -> None:
        width = min(max(_SPREADS * self._lattice.spread, 1), 30)
        self._lattice.lay(states, max(1, round(width / states / self._cells.step)))
        self._latest = math.inf
