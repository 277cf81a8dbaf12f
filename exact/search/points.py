"""Sets of points on the lattices of the zoom search, and the step from one lattice to the next."""

import threading
from functools import cache
from typing import NamedTuple

import numpy as np

from exact.cells import Cells, column_count, owners, respond
from exact.search.halving import allocate_brood, halve, tabulate_sheet
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget
from mrpop.runtime.threads import in_parallel

_MAX_POINTS = 20_000_000  # Sorting them out takes about 2.5 GB.
_SORTED_PER_SECOND = 2_000_000  # That cannot be stopped, so it must not start too late.
_STEPS_PER_TASK, _KEPT_PER_CALL = 2_000_000, 50_000


class Points(NamedTuple):
    """Distinct points. A point's levels are `centre + stride · steps`."""

    centre: Ints
    stride: int
    steps: Ints
    values: Floats  # with the bids rounded up to the lattice

    def rows(self, index: int) -> Ints:
        rows: Ints = self.centre + self.stride * self.steps[index].astype(np.int64)
        return rows

    def above(self, floor: float) -> "Points":
        is_above = self.values > floor
        return self._replace(steps=self.steps[is_above], values=self.values[is_above])


class Collector:
    """Takes points from any thread. If they become too many, it stops the budget of the work."""

    def __init__(self, centre: Ints, stride: int, budget: Budget) -> None:
        self._centre, self._stride, self._budget = centre, stride, budget
        self._parts = [(np.empty((0, len(centre)), np.int32), np.empty(0))]
        self._lock, self.count = threading.Lock(), 0  # with the duplicates

    def add(self, steps: Ints, values: Floats) -> None:
        # Only differences between rows matter, so the first row is kept at 0.
        self._parts.append(((steps - steps[:, :1]).astype(np.int32), values.copy()))
        with self._lock:
            self.count += len(values)
        if self.count > min(_MAX_POINTS, self._budget.remaining * _SORTED_PER_SECOND):
            self._budget.limit = 0

    def points(self) -> Points:
        steps, values = map(np.concatenate, zip(*self._parts, strict=True))
        self._parts.clear()
        # Sorting by digits brings equal points together, and makes like ones follow each other,
        # which the processor predicts better. An overflow could only leave a duplicate.
        keys, base = np.zeros(len(steps), np.int64), 2 * int(abs(steps).max(initial=0)) + 1
        for row in steps.T:
            keys *= base
            keys += row
        order = keys.argsort()
        steps, values = steps.take(order, axis=0), values[order]
        is_new = np.ones(len(steps), bool)
        is_new[1:] = (steps[1:] != steps[:-1]).any(axis=1)
        greatest = np.maximum.reduceat(values, np.flatnonzero(is_new))
        return Points(self._centre, self._stride, steps[is_new], greatest)


def rounded_up(cells: Cells, centre: Ints, stride: int) -> Cells:
    """The cells on a lattice with a point every `stride` levels, and 0 at the centre's reserves."""
    reserves = centre[cells.row] + respond(cells, centre)[1][cells.column]
    offsets = cells.level - reserves[owners(cells)]
    levels = -(-offsets // stride)
    is_first = np.diff(levels, prepend=0) != 0
    is_first[cells.starts[:-1]] = True
    starts = np.r_[0, is_first.cumsum()][cells.starts]
    price = (cells.price * np.exp((levels * stride - offsets) * cells.step))[is_first]
    buyers = cells.buyers[is_first]
    return cells._replace(
        step=cells.step * stride,
        starts=starts,
        peak=np.maximum.reduceat(price * buyers, starts[:-1]),
        level=levels[is_first],
        price=price,
        buyers=buyers,
    )


def children_above(cells: Cells, parents: Points, floor: float, budget: Budget) -> Points | None:
    """On the next lattice. None if time runs out, or if they or their tables would not fit."""
    centre, stride = parents.centre, parents.stride // 2
    drift = 2 * int(np.ptp(parents.steps, axis=1).max()) + 1
    sheet = tabulate_sheet(rounded_up(cells, centre, stride), drift)
    if sheet is None:
        return None
    brood_of = cache(lambda _: allocate_brood(cells.rows, sheet.revenue.shape[2], _KEPT_PER_CALL))
    size = 1 + _STEPS_PER_TASK // (column_count(cells) * (100 + 2**cells.rows))

    def work(first: int) -> None:
        brood = brood_of(threading.get_ident())
        batch = parents.steps[first : first + size].astype(np.int64)
        while len(batch) and not stage.expired:
            done, kept = halve(sheet, brood, batch, floor)
            found.add(brood.rows[:kept], brood.values[:kept])
            batch = batch[done:]

    with budget.share(budget.remaining) as stage:
        found = Collector(centre, stride, stage)
        in_parallel(work, range(0, len(parents.values), size))
        return None if stage.expired else found.points()
