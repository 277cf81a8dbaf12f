"""Sharing a turn among several bounds, by how well each is doing."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from exact.outcome import Outcome
from exact.schedule import settings
from exact.step import Runner
from mrpop.runtime.budget import Budget

Record = list[tuple[float, float]]  # after each turn: what a runner has used, and its own bound


def race(runners: Sequence[Runner], outcome: Outcome, budget: Budget) -> None:
    """Each turn goes to the runner whose gap, falling as it has been, would end up smallest."""
    first_turn = min(settings.RACE_FIRST_SHARE * budget.remaining, settings.RACE_FIRST_TURN)
    first_bound, hope = outcome.bound, settings.RACE_HOPE * (outcome.bound - outcome.revenue)
    records: dict[Runner, Record] = {runner: [] for runner in runners}

    def promise(runner: Runner) -> float:
        record, horizon = records[runner], min(budget.remaining, settings.RACE_HORIZON)
        return _forecast(record, outcome.revenue, horizon) if record else hope

    while not (budget.expired or outcome.is_closed()):
        running = [runner for runner in runners if not runner.is_exhausted]
        if not running:
            return
        runner = min(running, key=promise)
        used, outcome.latest_bound = records[runner][-1] if records[runner] else (0.0, first_bound)
        before = runner.used
        runner.take_turn(max(first_turn, settings.RACE_GROWTH * used))
        records[runner].append((used + runner.used - before, outcome.latest_bound))


def _forecast(record: Record, revenue: float, horizon: float) -> float:
    """The gap after so much more, if it goes on falling as a power of what has been used."""
    if len(record) == 1:
        return -1  # It takes two turns to show a trend.
    used, bound = record[-1]
    then, earlier = record[max(0, bisect_right(record, (used / 2, math.inf)) - 1)]
    gap, was = max(0.0, bound - revenue), max(0.0, earlier - revenue)
    if not (gap < was and 0 < then < used):
        return gap
    return float(gap * (gap / was) ** (math.log1p(horizon / used) / math.log(used / then)))
