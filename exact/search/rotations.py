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
from exact.search.placing import NEAR_A_VERTEX, Outlook, Placer, Sink
from exact.search.tables import Tables, tabulate
from exact.search.trail import root_node
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget


def conflicts(cells: Cells) -> Floats:
    """For each row, the revenue that its columns can be torn over, which is what it may lose."""
    others = np.bincount(cells.column, cells.peak)[cells.column] - cells.peak
    return np.bincount(cells.row, np.minimum(cells.peak, others), cells.rows).astype(float)


def search_rotations(
    cells: Cells, outcome: Outcome, budget: Budget, sink: Sink | None = None
) -> Outcome | None:
    """Prove the optimum, or return None if the tables would be too large.

    With a `sink`, list instead every solution near a vertex that beats the outcome's revenue,
    perhaps several times. The greatest of its bounds is then the valid one.
    """
    usual, columns = usual_levels(cells)
    weights = conflicts(cells) + 1e-9 * cells.peak.sum()  # No share may be zero.
    for start in range(cells.rows):
        place = (np.arange(cells.rows) - start) % cells.rows
        turned = restrict(cells, np.arange(len(cells.row)), place[cells.row], cells.column)[0]
        tables = tabulate(turned, np.roll(usual, -start), columns, NEAR_A_VERTEX if sink else 0)
        if tables is None:
            return None
        outlook = _outlook(tables, np.roll(weights, -start))

        def restore(rows: Ints, place: Ints = place) -> Ints:
            return rows[..., place] + usual

        def diver(tables: Tables, outlook: Outlook, _: int) -> Diver:
            listing = sink and (lambda rows, bounds: sink(restore(rows), bounds))
            return Placer(tables, outlook, listing).diver()

        turn = Outcome(np.roll(outcome.rows - usual, -start), outcome.revenue, math.inf)
        explore(root_node(0), turn, partial(diver, tables, outlook), budget)
        outcome.rows, outcome.revenue = restore(turn.rows), turn.revenue
        if not turn.finished:
            return outcome
    outcome.bound, outcome.finished = outcome.revenue, True
    return outcome


def _outlook(tables: Tables, weights: Floats) -> Outlook:
    worth, share = tables.worth.cumsum(), weights.cumsum() / weights.sum()
    credit = (share + TOLERANCE) * worth[-1] - worth  # A small share would magnify any rounding.
    credit[-1], share[-1] = 0.0, 1.0
    return Outlook(credit, share)
