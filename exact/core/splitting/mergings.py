"""An instance of any number of features, seen as a table of two.

Treating several features as one only enlarges the language, so a bound on such a table is valid.
"""

from itertools import combinations, islice

import numpy as np
import polars as pl

from mrpop import Instance, Pricing
from mrpop.arrays import Floats
from mrpop.atoms import Atoms, merge

Sides = tuple[tuple[int, ...], tuple[int, ...]]

_MOST_MERGINGS = 8


def ways_to_merge(count: int) -> list[Sides]:
    """A few ways to deal the features into two sides, those that set the fewest apart first."""
    everything = range(count)
    ways = (
        (side, tuple(feature for feature in everything if feature not in side))
        for size in range(1, count // 2 + 1)
        for side in combinations(everything, size)
        if 2 * size < count or 0 in side
    )
    return [*islice(ways, _MOST_MERGINGS)] or [((0,), ())]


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
