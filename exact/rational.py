"""A solution in exact fractions, read off the cells where the reserve meets a bid."""

from collections import defaultdict
from fractions import Fraction

import numpy as np

from mrpop import Instance, Pricing, revenue
from mrpop.baselines import are_integers
from mrpop.result import ExactValues

_TIGHT = 1e-11
_MAX_ATOMS = 200_000


def recover_fractions(instance: Instance, pricing: Pricing) -> ExactValues | None:
    """For integer bids: walk the tight cells, where each multiplier is a bid over the last one."""
    atoms = instance.earning
    if len(atoms.bids) > _MAX_ATOMS or not are_integers(atoms.bids):
        return None
    reserves = pricing.reserves(atoms)
    ends = (atoms.codes + np.array([[0], [atoms.shape[0]]])).T.tolist()
    bids = [int(bid) for bid in atoms.bids]
    tight = defaultdict(list)
    for atom in np.flatnonzero(np.abs(reserves / atoms.bids - 1) < _TIGHT):
        row, column = ends[atom]
        tight[row].append((column, bids[atom]))
        tight[column].append((row, bids[atom]))

    vectors = pricing.vectors(instance)
    rounded = np.concatenate([vectors[0] * pricing.base, vectors[1]])
    exact: dict[int, Fraction] = {}
    for root in range(len(rounded)):
        waiting = [] if root in exact else [root]
        # The first root fixes the scale; every other keeps its place relative to it.
        shift = rounded[0] if root < atoms.shape[0] else 1 / rounded[0]
        exact.setdefault(root, Fraction(f"{rounded[root] / shift:.15g}"))
        for vertex in waiting:
            for other, bid in tight[vertex]:
                if other not in exact:
                    exact[other] = bid / exact[vertex]
                    waiting.append(other)

    earned = Fraction(0)
    for (row, column), bid, weight in zip(ends, bids, atoms.weights.tolist(), strict=True):
        if (reserve := exact[row] * exact[column]) <= bid:
            earned += Fraction(repr(weight)) * reserve
    if earned < revenue(instance, pricing):
        return None  # Two cells were tight only to within rounding.
    values = iter(exact[vertex] for vertex in range(len(rounded)))
    sides = zip(instance.features, instance.labels, strict=True)
    return ExactValues(earned, {name: {key: next(values) for key in keys} for name, keys in sides})
