"""Sharing time among methods that compete: searches, bounds, or the proofs of a certificate."""

import math
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator

from exact.core.method import Runner
from exact.portfolio.parameters import Parameters
from mrpop.runtime.budget import Budget

History = list[tuple[float, float]]  # after each slice: what a method has used, and its own bound

_FURTHEST = 600.0  # A forecast looks no further ahead, since there may be no limit.


def time_slices(
    runners: Collection[Runner],
    priority: Callable[[Runner], float],
    parameters: Parameters,
    budget: Budget,
) -> Iterator[tuple[Runner, float]]:
    """The runner with the lowest `priority` and its next slice, until they or the budget end."""
    first = min(parameters.first_slice_share * budget.remaining, parameters.first_slice_time)
    granted = dict.fromkeys(runners, 0.0)
    while not budget.expired and (running := [r for r in granted if not r.is_exhausted]):
        runner = min(running, key=priority)
        length = max(first, parameters.slice_growth * granted[runner]) if running[1:] else math.inf
        granted[runner] += length
        work = budget.work
        yield runner, length
        if length >= budget.remaining and budget.work == work:  # It waits for more than is left.
            del granted[runner]


def forecast_gap(history: History, revenue: float, remaining: float) -> float:
    """The gap at the limit, if it goes on falling as a power of the time used."""
    if len(history) == 1:
        return -1  # It takes two slices to show a trend.
    used, bound = history[-1]
    then, earlier = history[max(0, bisect_right(history, (used / 2, math.inf)) - 1)]
    gap, was = max(0.0, bound - revenue), max(0.0, earlier - revenue)
    if not (gap < was and 0 < then < used):
        return gap
    exponent = math.log1p(min(remaining, _FURTHEST) / used) / math.log(used / then)
    optimism = 1 + 2 / len(history)  # A short trend may well be too flat.
    return float(gap * (gap / was) ** (exponent * optimism))
