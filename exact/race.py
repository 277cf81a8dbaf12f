"""Sharing time among several ways to lower a bound, by how well each is doing."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Protocol

from exact.outcome import Outcome
from mrpop.runtime.budget import Budget

_FIRST_TURN, _LONGEST_FIRST_TURN = 0.02, 0.7  # of the time, and in seconds
_NEXT_TURN = 0.4  # of the time that the runner has had
_ENDLESS_SECONDS = 600.0  # How far to look ahead when there is no limit.
_HOPE = 0.05  # The share of the gap that a runner is expected to leave, before its first turn.
_CLOSED = 2e-10


class Runner(Protocol):
    """It lowers its own bound, and the outcome's, until the budget or its means run out."""

    bound: float
    is_exhausted: bool

    def advance(self, budget: Budget) -> None: ...


def race(runners: Sequence[Runner], outcome: Outcome, budget: Budget) -> None:
    """Each turn goes to the runner whose gap, falling as it has been, would end up smallest."""
    first_turn = min(_FIRST_TURN * budget.remaining, _LONGEST_FIRST_TURN)
    first_gap = outcome.bound - outcome.revenue
    records = {runner: [(0.0, runner.bound)] for runner in runners}

    def forecast(runner: Runner) -> float:
        record = records[runner]
        if len(record) == 1:
            return _HOPE * first_gap
        if len(record) == 2:
            return -1  # It takes two turns to show a trend.
        used = record[-1][0]
        then, earlier = record[max(1, bisect_right(record, (used / 2, math.inf)) - 1)]
        gap, was = (max(0.0, bound - outcome.revenue) for bound in (runner.bound, earlier))
        if not (gap < was and then < used):
            return gap
        ahead = math.log1p(min(budget.remaining, _ENDLESS_SECONDS) / used) / math.log(used / then)
        return float(gap * (gap / was) ** ahead)

    while not (budget.expired or outcome.finished):
        running = [runner for runner in runners if not runner.is_exhausted]
        if not running:
            return
        runner = min(running, key=forecast)
        used = records[runner][-1][0]
        with budget.share(max(first_turn, _NEXT_TURN * used)) as turn:
            runner.advance(turn)
        records[runner].append((used + turn.seconds, runner.bound))
        outcome.finished = outcome.bound <= outcome.revenue * (1 + _CLOSED)
