"""Sets of points on a lattice, and the step from one lattice to the next."""

import threading
from collections.abc import Generator
from functools import cache
from typing import NamedTuple

import numpy as np

from exact.core.cells import Cells, column_count, work_of_a_pass
from exact.core.method import pause_if_due
from exact.core.revenues import rounded_up
from exact.search.coarse_to_fine.halving import allocate_halving, halve, tabulate_lattice
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget
from mrpop.runtime.threads import in_parallel

_MAX_POINTS = 20_000_000  # Sorting them out takes about 2.5 GB.
_KEPT_PER_CALL, _WORK_PER_TASK = 50_000, 0.005
_WORK_TO_KEEP, _WORK_TO_SORT = 5e-8, 2.5e-7  # a point
_WORK_PER_STEP, _STEPS_PER_PARENT, _WORK_PER_ENTRY = 2.5e-9, 100, 1e-8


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


class TooManyPoints(Exception):
    """They, or the tables to weigh them, would not fit in memory."""


class Collector:
    """Takes points from any thread."""

    def __init__(self, centre: Ints, stride: int, budget: Budget) -> None:
        self.centre, self.stride, self._budget = centre, stride, budget
        self._parts = [(np.empty((0, len(centre)), np.int32), np.empty(0))]
        self._lock, self.count = threading.Lock(), 0  # with the duplicates

    def add(self, steps: Ints, values: Floats) -> None:
        # Only differences between rows matter, so the first row is kept at 0.
        self._parts.append(((steps - steps[:, :1]).astype(np.int32), values.copy()))
        with self._lock:
            self.count += len(values)
            self._budget.spend(_WORK_TO_KEEP * len(values))
        self.require_room()

    def require_room(self) -> None:
        if self.count > _MAX_POINTS:
            raise TooManyPoints

    def points(self) -> Generator[None, None, Points]:
        """Sorting cannot be paused, so it waits for a time slice that is long enough."""
        while _WORK_TO_SORT * self.count > self._budget.remaining:
            yield
        self._budget.spend(_WORK_TO_SORT * self.count)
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
        return Points(self.centre, self.stride, steps[is_new], greatest)


def work_to_halve(cells: Cells, parents: int) -> float:
    return _WORK_PER_STEP * parents * column_count(cells) * (_STEPS_PER_PARENT + (1 << cells.rows))


def children_above(
    cells: Cells, parents: Points, floor: float, budget: Budget
) -> Generator[None, None, Points]:
    """On the next lattice."""
    centre, stride = parents.centre, parents.stride // 2
    drift = 2 * int(np.ptp(parents.steps, axis=1).max()) + 1
    table = tabulate_lattice(rounded_up(cells, centre, stride), drift)
    if table is None:
        raise TooManyPoints
    budget.spend(4 * work_of_a_pass(cells) + _WORK_PER_ENTRY * table.revenue.size)
    space_of = cache(lambda _: allocate_halving(cells.rows, table.revenue.shape[2], _KEPT_PER_CALL))
    size = 1 + int(_WORK_PER_TASK / work_to_halve(cells, 1))
    found = Collector(centre, stride, budget)

    def is_halved(first: int) -> bool:
        found.require_room()
        if budget.expired:
            return False
        space = space_of(threading.get_ident())
        batch = parents.steps[first : first + size].astype(np.int64)
        budget.spend(work_to_halve(cells, len(batch)))
        while len(batch):
            done, kept = halve(table, space, batch, floor)
            found.add(space.rows[:kept], space.values[:kept])
            batch = batch[done:]
        return True

    waiting = np.arange(0, len(parents.values), size)
    while len(waiting):
        yield from pause_if_due(budget)
        waiting = waiting[~np.array(in_parallel(is_halved, waiting.tolist()))]
    return (yield from found.points())
