"""Instances of one feature, or of more than two, seen as tables of two.

Treating several features as one only enlarges the language, so a bound on such a table is valid.
"""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np
import polars as pl

from exact.cells import to_cells
from exact.incumbent import Heuristics
from exact.portfolio import search
from exact.scale import Scale, lossless_scale
from heuristics import best_response
from mrpop import Instance, Pricing, Progress, revenue, unrestricted_revenue
from mrpop.arrays import Floats
from mrpop.atoms import Atoms, merge
from mrpop.result import OPTIMALITY_GAP
from mrpop.runtime.budget import Budget

Sides = tuple[tuple[int, ...], tuple[int, ...]]

_MOST_MERGINGS = 8
_TRIAL_SHARE, _TRIAL_SECONDS = 0.35, 30.0  # for all the mergings together


def bound_by_merging(
    instance: Instance, pricing: Pricing, grid: Scale | None, budget: Budget
) -> tuple[float, bool]:
    """A bound, and whether more time could not lower it.

    Each way to make a table gets a trial, and the most promising gets the rest of the time.
    """
    scale, earned = grid or lossless_scale(instance.earning.bids), revenue(instance, pricing)
    most = unrestricted_revenue(instance) * (1 + 1e-12)
    ways = [*islice(mergings(len(instance.features)), _MOST_MERGINGS)] or [((0,), ())]
    ranges = dict.fromkeys(ways, (earned, most))

    def lowest() -> float:
        return min(high for _, high in ranges.values())

    def is_open(sides: Sides) -> bool:
        return ranges[sides][0] * (1 + OPTIMALITY_GAP) < lowest()

    def attempt(sides: Sides, seconds: float) -> None:
        budget.report(Progress("merging features", earned, lowest()))
        with budget.share(seconds, quiet=True) as stage:
            table, start = as_table(instance, pricing, sides)
            heuristics = Heuristics(table, start, is_fitted=True)
            outcome = search(heuristics, to_cells(table, scale), stage)
        low, high = ranges[sides]
        ranges[sides] = max(low, outcome.revenue), min(high, outcome.bound)

    seconds = min(_TRIAL_SHARE * budget.remaining, _TRIAL_SECONDS) / len(ranges)
    for number, sides in enumerate(ranges):
        if is_open(sides) and not (number and budget.expired):
            attempt(sides, seconds)
    # A table's bound falls towards what its best pricing earns, so that counts for more.
    for sides in sorted(ranges, key=lambda each: 3 * ranges[each][0] + ranges[each][1]):
        if is_open(sides) and not budget.expired:
            attempt(sides, budget.remaining)
    return lowest(), not any(map(is_open, ranges))


def mergings(count: int) -> Iterator[Sides]:
    """Ways to deal the features into two sides, those that set the fewest apart first."""
    everything = range(count)
    for size in range(1, count // 2 + 1):
        for side in combinations(everything, size):
            if 2 * size < count or 0 in side:
                yield side, tuple(feature for feature in everything if feature not in side)


def as_table(instance: Instance, pricing: Pricing, sides: Sides) -> tuple[Instance, Pricing]:
    """The instance with a label for each combination on each side, and the pricing to match."""
    vectors, codes, merged = pricing.vectors(instance), [], list[Floats]()
    for side in sides:
        code = np.zeros(len(instance.bids), np.int64)
        for feature in side:
            combined = code * instance.shape[feature] + instance.codes[feature]
            code = np.unique(combined, return_inverse=True)[1]
        multipliers = np.ones(code.max() + 1)
        multipliers[code] = np.prod([vectors[f][instance.codes[f]] for f in side], axis=0)
        codes.append(code.astype(np.int32))
        merged.append(multipliers.clip(1e-300, 1e300))
    shape = [len(vector) for vector in merged]
    atoms = merge(Atoms(np.stack(codes), instance.bids, instance.weights), shape)
    labels = tuple(pl.int_range(size, eager=True).cast(pl.String) for size in shape)
    table = Instance(("one", "other"), labels, *atoms)
    return table, Pricing.for_instance(table, merged, [1.0, 1.0], pricing.base)


def onto_grid(instance: Instance, pricing: Pricing, scale: Scale, budget: Budget) -> Pricing:
    """The pricing rounded to the grid, and then climbed there."""
    rounded = scale.rounded(instance)

    def snapped(pricing: Pricing, lift: float) -> Pricing:
        """`lift` is how far below a power, in steps, still counts as on it."""

        def down(values: Floats) -> Floats:
            levels = np.floor(np.log(values.clip(1e-300)) / scale.step + lift)
            return scale.powers(levels.astype(np.int64))

        first, *rest = pricing.vectors(instance)
        vectors = [down(vector) for vector in (first * pricing.base, *rest)]
        defaults = np.array([pricing[name].default for name in instance.features])
        defaults[0] *= pricing.base
        return Pricing.for_instance(instance, vectors, down(defaults).tolist()).shaded()

    best = snapped(pricing, 0.01)
    while True:
        pricing = best
        for feature in instance.features:
            pricing = snapped(best_response(rounded, pricing, feature), 0.5)
        if revenue(instance, pricing) <= revenue(instance, best) * (1 + 1e-10):
            return best
        best = pricing
        if budget.expired:
            return best
