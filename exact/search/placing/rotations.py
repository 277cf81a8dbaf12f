"""Rotation search, for coarse grids.

A row's *loss* is what its cells earn less than their peaks. Give each row a share of the total
loss, and stand the rows in a circle. By the cycle lemma, there is a row to start from such that the
first k rows never lose more than their share, for any k. So try each start, and there let what the
placed rows lose, over their share, stand for the whole loss.
"""

import math
from functools import partial

import numpy as np

from exact.core.cells import Cells, restrict, usual_levels
from exact.core.method import Method, Role, Slices
from exact.core.state import TableState
from exact.core.tolerances import PRUNING
from exact.search import shapes
from exact.search.frontier import Diver, explore
from exact.search.placing.bands import BandTables, can_tabulate, tabulate_bands
from exact.search.placing.placer import NEAR_A_VERTEX, Outlook, Placer, Sink
from exact.search.trail import root_node
from mrpop.arrays import Floats
from mrpop.runtime.budget import Budget


def search_rotations(
    cells: Cells, state: TableState, budget: Budget, sink: Sink | None = None
) -> Slices:
    """With a `sink`, list instead every solution near a vertex that beats the state's revenue.

    It may be listed several times, and the greatest of its bounds is then the valid one.
    """
    usual, columns = usual_levels(cells)
    weights = shapes.stakes(cells) + 1e-9 * cells.peak.sum()  # No share may be zero.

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
        yield from explore(roots, state, partial(diver, tables, start), budget)
    state.offer_bound(state.revenue)


def _outlook(tables: BandTables, weights: Floats) -> Outlook:
    worth, share = tables.worth.cumsum(), weights.cumsum() / weights.sum()
    credit = (share + PRUNING) * worth[-1] - worth  # A small share would magnify any rounding.
    credit[-1], share[-1] = 0.0, 1.0
    return Outlook(credit, share)


def _suits(cells: Cells, state: TableState) -> bool:
    return not shapes.can_coarsen(cells) and shapes.every_row_loses_much(cells, state)


ROTATIONS = Method("rotations", Role.SEARCH, Cells, search_rotations, can_tabulate, suits=_suits)
