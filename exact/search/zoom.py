"""Zoom search, for a fine scale. `plain/zoom.py` is the same search in thirty lines.

Round every bid up to a coarse lattice. Any pricing lies in a simplex of lattice points, and earns
at most what the best of them does. So list the points that beat the incumbent, halve the lattice's
step, keep the points between that still do, and so on. Boxes finish around the last few.

The lattice passes through the incumbent, whose tight bids therefore gain nothing by the rounding.
"""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from exact.cells import Cells, climb, transpose
from exact.outcome import Outcome
from exact.search.boxes import search_within
from exact.search.frontier import TOLERANCE
from exact.search.placing import Sink
from exact.search.points import Collector, Points, children_above, rounded_up
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget

_MIN_ROWS, MAX_ROWS = 4, 12  # Boxes are quicker on fewer, and a point has 2^rows children.

# Steps of the lattice, in natural logarithms.
_FIRST_STEP, _FINE_STEP, _FINEST_STEP = 2.0**-3, 2.0**-6, 2.0**-10
_CLIMBS, _FEW_POINTS, _BOXES_AT_ONCE = 3, 30, 5000
_SUSPICIOUSLY_MANY, _GAIN_WORTH_RESTARTING = 20_000, 0.002
_BOXES_TURN = 0.3  # seconds, on top of twice what the last halving took
# Listing again at half the step takes about this many times as long, and halving so long a point.
_LISTING_GROWTH, _SECONDS_PER_POINT = 4, 5e-6


class Lister(Protocol):
    """The doll or the rotation search."""

    def __call__(
        self, cells: Cells, outcome: Outcome, budget: Budget, sink: Sink | None = None
    ) -> Outcome | None: ...


def can_zoom(cells: Cells) -> bool:
    return _MIN_ROWS <= cells.rows <= MAX_ROWS and _stride(cells, _FIRST_STEP) > 1


def search_zoom(
    cells: Cells, outcome: Outcome, budget: Budget, slack: float, lister: Lister
) -> None:
    """Prove the optimum of connected cells to within `slack`, unless memory would run out.

    The work grows steeply with the incumbent's distance from the optimum, so it starts again
    whenever it comes across a much better one.
    """
    points = _first_points(cells, outcome, budget, slack, lister)
    while points is not None:
        floor = _take_stock(cells, points, outcome, budget, slack)
        points = points.above(floor)
        if len(points.values) <= _FEW_POINTS or points.stride <= _stride(cells, _FINEST_STEP):
            break
        with budget.share(budget.remaining) as halving:
            children = children_above(cells, points, floor, halving)
        if points.stride <= _stride(cells, _FINE_STEP):
            if children is None:
                break
            if len(children.values) > len(points.values):  # They may crowd around one vertex.
                with budget.share(_BOXES_TURN + 2 * halving.seconds) as turn:
                    _finish(cells, points, outcome, turn, slack)
                if outcome.finished:
                    return
        points = children
    if points is not None:
        _finish(cells, points, outcome, budget, slack)


def _first_points(
    cells: Cells, outcome: Outcome, budget: Budget, slack: float, lister: Lister
) -> Points | None:
    """All that beat the incumbent, on the finest lattice where listing is quicker than halving."""
    stride = _stride(cells, _FIRST_STEP)
    while not budget.expired:
        worth_restarting = outcome.revenue * (1 + _GAIN_WORTH_RESTARTING)
        with budget.share(budget.remaining) as stage:
            found = _list(cells, outcome, stage, slack, lister, stride)
        if outcome.revenue > worth_restarting:
            continue
        if found is None:
            break
        if stride == 1 or _LISTING_GROWTH * stage.seconds > _SECONDS_PER_POINT * found.count:
            return found.points()
        stride //= 2
    return None


def _list(
    cells: Cells, outcome: Outcome, budget: Budget, slack: float, lister: Lister, stride: int
) -> Collector | None:
    """The points that beat the incumbent; None if stopped, or if one leads to a far better one."""
    centre, known, flipped = outcome.rows, outcome.revenue, transpose(cells)
    found, climbed = Collector(centre, stride, budget), []

    def sink(steps: Ints, values: Floats) -> None:
        found.add(steps, values)
        if found.count > _SUSPICIOUSLY_MANY:
            revenue, rows = climb(cells, flipped, centre + stride * steps[values.argmax()], budget)
            climbed.append((revenue, rows))
            if revenue > known * (1 + _GAIN_WORTH_RESTARTING):
                budget.limit = 0

    target = Outcome(np.zeros_like(centre), known + slack, math.inf)
    lister(rounded_up(cells, centre, stride), target, budget, sink)
    for solution in climbed:
        outcome.consider(*solution)
    return found if target.finished else None


def _take_stock(
    cells: Cells, points: Points, outcome: Outcome, budget: Budget, slack: float
) -> float:
    """Climb from the best points, lower the bound to theirs, and return the floor to beat."""
    count, flipped = min(_CLIMBS, len(points.values)), transpose(cells)
    for index in np.argpartition(-points.values, count - 1)[:count] if count else ():
        outcome.consider(*climb(cells, flipped, points.rows(index), budget))
    floor = (outcome.revenue + slack) * (1 + TOLERANCE)
    outcome.bound = min(outcome.bound, points.values.max(initial=floor))
    return floor


def _stride(cells: Cells, step: float) -> int:
    """The power of two, in levels, that comes nearest to this step."""
    return 1 << max(0, round(math.log2(step / cells.step)))


def _finish(cells: Cells, points: Points, outcome: Outcome, budget: Budget, slack: float) -> None:
    """Search around each point, in the box of all pricings whose simplex has it as a corner."""
    reach = (points.stride - 1) * (1 - np.eye(cells.rows, dtype=np.int64))
    best_first = np.argsort(-points.values)
    for first in range(0, len(best_first), _BOXES_AT_ONCE):
        boxes = []
        for index in best_first[first : first + _BOXES_AT_ONCE]:
            rows = points.rows(index)
            boxes.append((float(points.values[index]), (rows[:, None] - rows + reach).ravel()))
        part = search_within(cells, boxes, replace(outcome), budget, slack)
        outcome.consider(part.revenue, part.rows)
        if not part.finished:
            return
    outcome.bound = max(outcome.revenue, min(outcome.bound, outcome.revenue + slack))
    outcome.finished = True
