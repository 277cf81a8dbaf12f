"""A solution in exact fractions, read off the cells where the reserve meets a bid."""

from collections import defaultdict
from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction
from itertools import chain, pairwise

import numpy as np

from mrpop import Instance, Pricing, revenue
from mrpop.baselines import are_integers
from mrpop.result import ExactValues

_TIGHT = 1e-11
_MAX_ATOMS = 200_000
_MAX_BITS = 30_000_000  # Fractions grow along a path, and printing them takes quadratic time.


def recover_fractions(
    instance: Instance, pricing: Pricing, is_late: Callable[[], bool]
) -> ExactValues | None:
    """None unless the bids are integers, and the fractions are found in time and not too long."""
    atoms = instance.earning
    if len(atoms.bids) > _MAX_ATOMS or not are_integers(atoms.bids):
        return None
    ends = (atoms.codes + np.array([[0], [atoms.shape[0]]])).T.tolist()
    exact = _multipliers(atoms, pricing, ends, is_late)
    if exact is None:
        return None
    earned, bids, weights = Fraction(0), atoms.bids.tolist(), atoms.weights.tolist()
    for first, end in pairwise(atoms.type_starts.tolist()):
        if is_late():
            return None
        reserve = exact[ends[first][0]] * exact[ends[first][1]]
        sold = (Fraction(repr(weights[a])) for a in range(first, end) if reserve <= int(bids[a]))
        earned += reserve * sum(sold)
    if earned < revenue(instance, pricing):
        return None  # Two cells were tight only to within rounding.
    values = iter(exact[vertex] for vertex in range(len(exact)))
    sides = zip(instance.features, instance.labels, strict=True)
    return ExactValues(earned, {name: {key: next(values) for key in keys} for name, keys in sides})


def _multipliers(
    atoms: Instance, pricing: Pricing, ends: list[list[int]], is_late: Callable[[], bool]
) -> dict[int, Fraction] | None:
    """Walk the tight cells, where each multiplier is a bid over the last one."""
    tight = defaultdict(list)
    for atom in np.flatnonzero(np.abs(pricing.reserves(atoms) / atoms.bids - 1) < _TIGHT):
        (row, column), bid = ends[atom], int(atoms.bids[atom])
        tight[row].append((column, bid))
        tight[column].append((row, bid))

    # The first row is 1, and other roots keep their place relative to it, which may pass any float.
    rows, columns = pricing.vectors(atoms)
    decimal, first = Context(prec=15), Decimal(rows[0])
    places = chain(
        (decimal.divide(Decimal(row), first) for row in rows),
        (decimal.multiply(Decimal(column), first * Decimal(pricing.base)) for column in columns),
    )
    exact: dict[int, Fraction] = {}
    bits = 0
    for root, place in enumerate(places):
        if root in exact:
            continue
        exact[root] = Fraction(place)
        waiting = [root]
        for vertex in waiting:
            bits += exact[vertex].numerator.bit_length() + exact[vertex].denominator.bit_length()
            if bits > _MAX_BITS or is_late():
                return None
            for other, bid in tight[vertex]:
                if other not in exact:
                    exact[other] = bid / exact[vertex]
                    waiting.append(other)
    return exact
