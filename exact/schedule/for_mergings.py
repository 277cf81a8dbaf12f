"""With other than two features, each merging gets a trial, and the most promising gets the rest."""

from functools import partial

from exact.cells import to_cells, work_of_a_pass
from exact.scale import Scale
from exact.schedule import settings
from exact.schedule.fitting import Heuristics
from exact.schedule.for_table import solve_table
from exact.splitting.mergings import Sides, as_table, mergings
from mrpop import Instance, Pricing, Progress, revenue, unrestricted_revenue
from mrpop.result import OPTIMALITY_GAP
from mrpop.runtime.budget import Budget


class MergingTrials:
    """For each merging that was tried, what its table is known to earn and may earn."""

    def __init__(self, instance: Instance, pricing: Pricing, scale: Scale, budget: Budget) -> None:
        self._instance, self._pricing, self._scale, self._budget = instance, pricing, scale, budget
        self._ways, self._earned = mergings(len(instance.features)), revenue(instance, pricing)
        self._tried: dict[Sides, tuple[float, float]] = {}
        self.bound = unrestricted_revenue(instance) * (1 + 1e-12)

    @property
    def is_settled(self) -> bool:
        """Whether no merging could lower the bound."""
        return not any(map(self._is_open, self._ways))

    def try_each(self, share: float) -> None:
        budget = self._budget
        turn = min(share * budget.remaining, settings.MERGING_TRIAL_TURN) / len(self._ways)
        for sides in self._ways:
            if self._is_open(sides) and not (self._tried and budget.expired):
                with budget.turn(turn):
                    self._solve(sides)

    def by_promise(self) -> list[Sides]:
        # A table's bound falls towards what its best pricing earns, so that counts for more.
        tried = sorted(self._tried, key=lambda way: 3 * self._tried[way][0] + self._tried[way][1])
        return list(dict.fromkeys([*tried, *self._ways]))

    def pursue(self) -> None:
        for sides in self.by_promise():
            if self._is_open(sides) and not self._budget.expired:
                self._solve(sides)

    def _is_open(self, sides: Sides) -> bool:
        return self._tried.get(sides, [self._earned])[0] * (1 + OPTIMALITY_GAP) < self.bound

    def _solve(self, sides: Sides) -> None:
        budget = self._budget
        budget.report(Progress("merging features", self._earned, self.bound))
        table, start = as_table(self._instance, self._pricing, sides)
        cells = to_cells(table, self._scale)
        budget.spend(10 * work_of_a_pass(cells))
        fitted_rows = partial(Heuristics(table, start, is_fitted=True).rows, cells, budget)
        with budget.quiet():
            outcome = solve_table(cells, fitted_rows, budget)
        low, high = self._tried.get(sides, (self._earned, outcome.bound))
        self._tried[sides] = max(low, outcome.revenue), min(high, outcome.bound)
        self.bound = min(self.bound, outcome.bound)
