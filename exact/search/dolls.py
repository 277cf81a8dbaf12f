"""Russian doll search, for coarse grids. `plain/dolls.py` is the same search in twenty lines.

Solve the last row, then the last two, and so on. In each such *doll*, a node's bound is what its
placed rows earn, plus the optimum of the remaining rows, which are an earlier doll.
"""

from functools import cache, partial

import numpy as np

from exact.cells import Cells, usual_levels
from exact.outcome import Outcome
from exact.search.frontier import Diver, explore
from exact.search.placing import NEAR_A_VERTEX, Outlook, Placer, Sink
from exact.search.tables import tabulate
from exact.search.trail import root_node
from mrpop.runtime.budget import Budget

_QUICK_ROWS = 5  # A doll this small is solved sooner than it is given an incumbent.


def search_dolls(
    cells: Cells, outcome: Outcome, budget: Budget, sink: Sink | None = None
) -> Outcome | None:
    """Prove the optimum, or return None if the tables would be too large.

    With a `sink`, list instead every solution near a vertex that beats the outcome's revenue.
    """
    usual, columns = usual_levels(cells)
    tables = tabulate(cells, usual, columns, NEAR_A_VERTEX if sink else 0)
    if tables is None:
        return None
    count = cells.rows
    optima = np.zeros(count + 1)  # [row]: of the rows from there on
    outlook = Outlook(optima[1:], np.ones(count))
    placer = cache(lambda _: Placer(tables, outlook))

    def diver(first: int, thread: int) -> Diver:
        if sink and first == 0:
            return Placer(tables, outlook, lambda rows, bounds: sink(rows + usual, bounds)).diver()
        return placer(thread).diver(first)

    doll = Outcome(np.zeros(count, np.int64), 0.0, 0.0)
    for first in reversed(range(count)):
        doll = Outcome(doll.rows, 0.0, optima[first + 1] + tables.worth[first])
        if count - first > _QUICK_ROWS and not (sink and first == 0):
            _extend(doll, first, diver(first, 0), tables.link)
        if first == 0 and outcome.revenue > doll.revenue:
            doll.rows, doll.revenue = outcome.rows - usual, outcome.revenue
        explore(root_node(0), doll, partial(diver, first), budget)
        outcome.bound = min(outcome.bound, doll.bound + tables.worth[:first].sum())
        optima[first] = doll.revenue
        if first == 0:
            outcome.rows, outcome.finished = doll.rows + usual, doll.finished
            outcome.revenue = doll.revenue
        elif not doll.finished:
            break
    return outcome


def _extend(doll: Outcome, first: int, diver: Diver, link: int) -> None:
    """A first incumbent: the previous doll's optimum, with the new row at a level among its own."""
    found, rest = diver.found, doll.rows[first + 1 :].tolist()
    found.revenue[0] = -1.0
    middle, near = sorted(rest or [0])[len(rest) // 2], min(link, 1 + link // 8)
    for level in range(middle - near, middle + near + 1):
        diver.dive(np.array([1 + len(rest), 0, *(other - level for other in rest)]), 1.0)
    doll.rows, doll.revenue = found.rows.copy(), float(found.revenue[0])
