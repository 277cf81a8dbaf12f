"""The one interface of every search and bound.

A *step* is a generator function of a connected table, its outcome and the budget. It offers rows
and bounds to the outcome, and spends on the budget what its work costs. It yields to hand back its
turn, and goes on from there if it gets another. It returns when it can do no more, and at once if
the table does not suit it.
"""

import math
from collections.abc import Callable, Iterator

from exact.cells import Cells
from exact.outcome import Outcome
from mrpop.runtime.budget import Budget

Turns = Iterator[None]
Step = Callable[[Cells, Outcome, Budget], Turns]


def pause_if_due(budget: Budget) -> Turns:
    """A step yields from this wherever it can be left."""
    while budget.expired:
        yield


class Runner:
    """A step under way, and how much it has `used`."""

    def __init__(self, turns: Turns, budget: Budget) -> None:
        self._turns, self._budget = turns, budget
        self.used, self.is_exhausted = 0.0, False

    def take_turn(self, amount: float = math.inf) -> None:
        budget, started = self._budget, self._budget.used
        if self.is_exhausted or amount <= 0 or budget.expired:
            return
        with budget.turn(amount):
            try:
                next(self._turns)
            except StopIteration:
                self.is_exhausted = True
        self.used += budget.used - started
