"""The Fourier multipliers, and the most that each pair of labels earns with its own.

The labels are the rows and then the columns, whose levels count as negative. So a cell's reserve is
its pair's difference, and a pair with no cell earns nothing. A pair's *Fourier multiplier* is a
periodic function of that difference: a sum of sinusoids at the points of a period, and straight
between them. The revenue is convex between bids, so their sum is highest at a point or at a bid.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exact.core.cells import Cells, column_count, owners
from mrpop.arrays import Floats, Ints

Reals = NDArray[np.floating[Any]]  # Single precision steers, and double precision proves.

_BATCH_ENTRIES = 2**17  # They fit in a core's cache.
_FAINTEST = -30.0  # A lower exponent would bring subnormal numbers, which are slow.


def label_count(cells: Cells) -> int:
    return cells.rows + column_count(cells)


class Batch(NamedTuple):
    """Some pairs. `revenues[d, p]` is the most that pair p earns at any level on point d.

    Bid j lies between the flat places `before[j]` and `after[j]` of that table, `fraction[j]` of
    the way. It is of `pair[j]`, which `earns[j]` there.
    """

    pairs: slice
    revenues: Reals
    pair: Ints
    before: Ints
    after: Ints
    fraction: Reals
    earns: Reals


class Period:
    """It has so many `points`, `stride` levels apart. Amounts are in multiples of `unit`.

    Pairs are numbered as in `np.triu_indices`. A multiplier's `coefficients` are the real and the
    imaginary part for each of the `frequencies` in turn.
    """

    def __init__(
        self, cells: Cells, unit: float, points: int, stride: int, frequencies: int
    ) -> None:
        self.points, self.stride = points, stride
        phases = np.outer(np.arange(points), np.arange(1, frequencies + 1)) % points / points
        self._sinusoids = np.exp(-2j * np.pi * phases).view(np.float64)
        self._rough_sinusoids = self._sinusoids.astype(np.float32)
        self.batches = list(_batches(cells, unit, points, stride))

    def sum_of_maxima(self, batch: Batch, coefficients: Reals) -> float:
        """Over the pairs, of the most that revenue plus multiplier can be."""
        return float(_totals(batch, self._sinusoids @ coefficients)[2].sum())

    def moments(self, batch: Batch, coefficients: Reals, temperatures: Reals) -> Reals:
        """The slopes of the maxima in the coefficients, once a softmax has smoothed them."""
        at_points, at_bids, most = _totals(batch, self._rough_sinusoids @ coefficients)
        odds = _odds(at_points, most, temperatures)
        bids_odds = _odds(at_bids, most[batch.pair], temperatures[batch.pair])
        np.add.at(odds.ravel(), batch.before, bids_odds * (1 - batch.fraction))
        np.add.at(odds.ravel(), batch.after, bids_odds * batch.fraction)
        moments: Reals = self._rough_sinusoids.T @ odds / odds.sum(axis=0)
        return moments


def _totals(batch: Batch, multipliers: Reals) -> tuple[Reals, Reals, Reals]:
    """Revenue plus multiplier at the points (written in place), at the bids, and at best."""
    before, after = multipliers.take(batch.before), multipliers.take(batch.after)
    at_bids = batch.earns + before + (after - before) * batch.fraction
    multipliers += batch.revenues
    most = multipliers.max(axis=0)
    np.maximum.at(most, batch.pair, at_bids)
    return multipliers, at_bids, most


def _odds(totals: Reals, most: Reals, temperatures: Reals) -> Reals:
    """In place of the totals."""
    totals -= most
    totals /= temperatures
    return np.exp(np.maximum(totals, _FAINTEST, out=totals), out=totals)


def _batches(cells: Cells, unit: float, points: int, stride: int) -> Iterator[Batch]:
    labels, row, column = label_count(cells), cells.row, cells.rows + cells.column
    pair_of_atom = (row * (2 * labels - row - 3) // 2 + column - 1)[owners(cells)]
    order, pairs = np.argsort(pair_of_atom, kind="stable"), labels * (labels - 1) // 2
    count = min(pairs, math.ceil(pairs * points / _BATCH_ENTRIES))
    edges = np.arange(count + 1) * pairs // count
    groups = np.split(order, pair_of_atom[order].searchsorted(edges[1:-1]))
    for (start, end), atoms in zip(pairwise(edges), groups, strict=True):
        pair, earns = pair_of_atom[atoms] - start, cells.price[atoms] * cells.buyers[atoms] / unit
        point, beyond = np.divmod(cells.level[atoms], stride)
        revenues = np.zeros((points, end - start))
        np.maximum.at(revenues, (point % points, pair), earns * np.exp(-cells.step * beyond))
        _spread_downwards(revenues, cells.step * stride)

        is_between = beyond > 0
        pair, point = pair[is_between], point[is_between]
        yield Batch(
            slice(start, end),
            _rounded_up(revenues),
            pair,
            before=point % points * (end - start) + pair,
            after=(point + 1) % points * (end - start) + pair,
            fraction=(beyond[is_between] / stride).astype(np.float32),
            earns=_rounded_up(earns[is_between]),
        )


def _spread_downwards(revenues: Floats, spacing: float) -> None:
    """What sells at one point sells for less at those below it, all the way around."""
    for shift in 2 ** np.arange((len(revenues) - 1).bit_length()):
        from_above = np.roll(revenues, -shift, axis=0) * math.exp(-spacing * shift)
        np.maximum(revenues, from_above, out=revenues)


def _rounded_up(amounts: Floats) -> Reals:
    """To single precision, and clear of its subnormal numbers."""
    return (amounts * (1 + 2.0**-23) + 1e-20).astype(np.float32)
