"""Rotation search, for coarse grids. `plain/rotations.py` is the same search in fifteen lines.

A row's *loss* is what its cells earn less than their peaks. Give each row a share of the total
loss, and stand the rows in a circle. By the cycle lemma, there is a row to start from such that the
first k rows never lose more than their share, for any k. So try each start, and there let what the
placed rows lose, over their share, stand for the whole loss.
"""

import math
from functools import partial

import numpy as np

from exact.cells import Cells, restrict, usual_levels
from exact.outcome import Outcome
from exact.search.frontier import TOLERANCE, Diver, explore
from exact.search.placing.bands import BandTables, tabulate_bands
from exact.search.placing.placer import NEAR_A_VERTEX, Outlook, Placer, Sink
from exact.search.trail import root_node
from exact.step import Turns
from mrpop.arrays import Floats
from mrpop.runtime.budget import Budget


def conflicts(cells: Cells) -> Floats:
    """For each row, the revenue that its columns can be torn over, which is what it may lose."""
    others = np.bincount(cells.column, cells.peak)[cells.column] - cells.peak
    return np.bincount(cells.row, np.minimum(cells.peak, others), cells.rows).astype(float)


def search_rotations(
    cells: Cells, outcome: Outcome, budget: Budget, sink: Sink | None = None
) -> Turns:
    """With a `sink`, list instead every solution near a vertex that beats the outcome's revenue.

    It may be listed several times, and the greatest of its bounds is then the valid one.
    """
    usual, columns = usual_levels(cells)
    weights = conflicts(cells) + 1e-9 * cells.peak.sum()  # No share may be zero.

    def diver(tables: BandTables, start: int, _: int) -> Diver:
        placer = Placer(tables, _outlook(tables, np.roll(weights, -start)), sink)
        return placer.diver(restore=lambda rows: np.roll(rows, start, axis=-1) + usual)

    for start in range(cells.rows):
        place = (np.arange(cells.rows) - start) % cells.rows
        turned = restrict(cells, np.arange(len(cells.row)), place[cells.row], cells.column)[0]
        leeway = NEAR_A_VERTEX if sink else 0
        tables = tabulate_bands(turned, np.roll(usual, -start), columns, budget, leeway)
        if tables is None:
            return
        # One start's bounds hold only for the pricings that suit that start, so none is offered.
        roots = [(math.inf, root_node(0))]
        yield from explore(roots, outcome, partial(diver, tables, start), budget)
    outcome.offer_bound(outcome.revenue)


def _outlook(tables: BandTables, weights: Floats) -> Outlook:
    worth, share = tables.worth.cumsum(), weights.cumsum() / weights.sum()
    credit = (share + TOLERANCE) * worth[-1] - worth  # A small share would magnify any rounding.
    credit[-1], share[-1] = 0.0, 1.0
    return Outlook(credit, share)
